title: Calibrate a device's channels against common mode
source: After EP 3 592 207 A1, Fig. 2
about: >
  Tie all inputs to one test signal, such as a 140 Hz square wave plus a 6 kHz sine, and record half a second.
  The coefficients make every channel's gain and timing the same, for recipes/match_channels to apply.
params:
  taps:  {default: 32, about: The length of each filter.}
  delay: {default: 8 samples, about: What the filters add to every channel. A quarter of the taps works well.}
  band:  {default: 300 Hz, about: The channels are matched below this.}
inputs:
  responses: {type: signal, channels: all, about: Every channel's record of the test signal.}
blocks:
  check:     {use: check_responses, in: responses}
  reference: {use: choose_reference, in: check, band: $band}
  waveform:  {use: reference_waveform, in: [check, reference]}
  fit:       {use: fit_channel_filters, in: [check, waveform], taps: $taps, delay: $delay, band: $band}
outputs:
  coefficients: fit
  delays: reference.delays
  mismatch: fit.mismatch
example: common_mode/fig2
plots:
  calibration:
    span: [100 ms, 120 ms]
    panels:
      The reference's response: {traces: {reference: waveform}}
      The filters: {curves: {channel: coefficients}, label: Weight}
