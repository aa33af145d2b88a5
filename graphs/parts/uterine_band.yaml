title: Uterine band at 4 Hz
about: Keeps the band of uterine bursts, above most of breathing and below the heart rate, with no delay.
params:
  low: 0.3 Hz
  high: 1 Hz
inputs:
  emg: signal
blocks:
  flat:     {use: blank_flat}
  jumps:    {use: blank_jumps}  # its gaps are too long for the bridge
  bridge:   {use: bridge_gaps, longest: 250 ms}
  resample: {use: resample, rate: 4 Hz}
  bandpass: {use: bandpass, low: $low, high: $high, phase: zero}
chain: {from: emg, through: [flat, jumps, bridge, resample, bandpass]}
outputs:
  filtered: chain
example: examples/clean_uterine_emg
