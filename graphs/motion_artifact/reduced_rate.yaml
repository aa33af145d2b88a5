extends: motion_artifact/fig3
title: A polarity unit that correlates at a reduced rate
source: EP 2 886 044 B1, paragraph 25
about: To save power, S1 and S2 see only one sample in `every`, with no filter. S3 holds each decision until the next.
params:
  every: {default: 4, about: "From 256 Hz, 4 leaves 64 Hz, where 500 ms is the patent's 32 samples."}
blocks:
  pick_ecg:       {use: decimate, in: ecg, factor: $every, anti_alias: false}
  pick_reference: {use: decimate, in: reference, factor: $every, anti_alias: false}
  held:           {use: match_rate, in: [decide, reference], method: hold}
rewire: {correlate.signal: pick_ecg, correlate.reference: pick_reference, early: held}
example: {use: simulated_moving_ecg, rate: 256 Hz}
diagram:
  enclosures: {At the reduced rate: [correlate, decide]}
  params: [factor, window, hold, method]
gallery: {caption: "Only S3, which makes REF2, runs at the full rate."}
