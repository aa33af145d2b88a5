extends: uterine_emg/fig1
title: An all-pass with more than one weight
source: US 2003/0125635 A1, [0029] and [0032]
about: >
  The weights are the start of the impulse response of (z⁻¹ − 0.5) / (1 − 0.5 z⁻¹), which delays slow waves by 3 taps
  and the fastest by 1/3. Any others will do if their gain is 1.
params:
  weights: {default: [-0.5, 0.75, 0.375, 0.1875, 0.09375, 0.046875, 0.0234375, 0.01171875], about: Of both all-pass filters.}
  tap:     {default: 7, about: "The tap of the first weight, from 0."}
set: {pair1.all_pass.weights: $weights, pair2.all_pass.weights: $weights, pair1.all_pass.tap: $tap, pair2.all_pass.tap: $tap}
diagram: {open: [pair1, pair2], params: [weights, tap]}
gallery: {caption: "The all-pass filters (21, 51) shift each frequency by another time, and the filters beside them follow."}
