title: Calibrating a device's channels
source: EP 3 592 207 A1, Fig. 2
about: One test signal goes to all ten inputs. Each channel gets the filter that makes its response the reference's.
params:
  device:   {default: 0, about: Which simulated device. Each has its own gains and bandwidths.}
  rule:     {default: last_crossing, options: [last_crossing, slowest_slew, fastest], about: Picks the reference.}
  method:   {default: least_squares, options: [least_squares, lms, rls], about: Solves Eq. 1.}
  taps:     {default: 5, about: Eq. 1 has five.}
  weighted: {default: false, about: Match the channels below 300 Hz. An improvement on the patent.}
blocks:
  test_signal: {use: signal_generator, ref: 202, freq: 140 Hz, sines: [6 kHz]}
  inputs:      {use: fan_out, in: test_signal}
  circuits:    {use: analog_front_end, ref: 204, in: inputs, seed: $device}
  adcs:        {use: mux_adc, ref: 206, in: circuits, rate: 32 kHz}
  samples:     {use: check_responses, ref: 208, in: adcs}
  reference:   {use: choose_reference, ref: 212, in: samples, rule: $rule}
  waveform:    {use: reference_waveform, ref: 214, in: [samples, reference]}
  fit:         {use: fit_channel_filters, ref: 216, in: [samples, waveform], taps: $taps, method: $method, weighted: $weighted}
outputs:
  coefficients: fit
  responses: samples
  delays: reference.delays
plots:
  calibration:
    span: [100 ms, 110 ms]
    panels:
      The test signal and a response: {traces: {test signal: test_signal, reference: waveform}}
      The filters: {curves: {channel: coefficients}, label: Weight}
