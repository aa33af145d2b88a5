title: Each electrode's impedance
source: After EP 3 592 207 A1, which names this path. The method is ours.
about: >
  The device drives a small current through each electrode, at 275 Hz: between the harmonics of 50 and 60 Hz, and above
  the ECG's band. The voltage at that frequency, over the current, is |Z|. For another, set `band.low` and `band.high`.
params:
  current: {default: 10 nA, about: The peak of the current in each electrode.}
inputs:
  voltages: {type: signal, unit: V, channels: all, about: "The electrodes' channels, before any difference."}
blocks:
  band:      {use: fir_design, in: voltages, band: bandpass, low: 270 Hz, high: 280 Hz, phase: zero,
              length: 200 ms, attenuation: 100 dB}  # a recursive filter would ring from one pacing pulse to the next
  level:     {use: moving_rms, in: band, window: 40 ms}
  steady:    {use: sliding_median, in: level, window: 1 s, every: 10 ms}  # passes over each pacing pulse
  impedance: {use: formula, in: steady, expression: sqrt(2) * steady / current, current: $current, unit: kohm}
outputs:
  impedance: impedance
example: {use: examples/monitored_electrodes, current: $current}
gallery: {caption: "The voltage at the test current's frequency gives each electrode's impedance."}
plots:
  impedance:
    panels:
      The test current's voltage: {traces: {voltage: band, RMS: steady}}
      Impedance: {traces: [impedance]}
