extends: ecg_gating/fig10
title: Gating at a fixed threshold
source: EP 3 478 167 A1, claim 8
about: Passes the signal where the model's RMS is within a level that is set beforehand, and doesn't follow its median.
params:
  limit: {default: 6 µV, about: It suits the simulation. Choose your own from the plot of the model's RMS.}
replace:
  median: {use: formula, label: fixed level, in: level, expression: 0 * x + limit, limit: $limit}
set: {threshold: 1}
