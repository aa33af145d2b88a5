title: Uterine band at 4 Hz, live
about: Keeps the band of uterine bursts with a causal filter, which delays them by about 1.2 s.
params:
  low: 0.3 Hz
  high: 1 Hz
inputs:
  emg: signal
blocks:
  flat:     {use: blank_flat, shortest: 500 ms}
  jumps:    {use: blank_new_jumps}  # its gaps are too long for the bridge
  bridge:   {use: bridge_gaps, longest: 250 ms}
  bandpass: {use: bandpass, low: $low, high: $high}
  resample: {use: resample, rate: 4 Hz, keep: $high, passband: 50 %, attenuation: 40 dB}  # short: the band-pass helps
  settle:   {use: blank_restarts, settling: 6 s}  # or the filter's start would pass for a burst
chain: {from: emg, through: [flat, jumps, bridge, bandpass, resample, settle]}
outputs:
  filtered: chain
example: examples/clean_uterine_emg
