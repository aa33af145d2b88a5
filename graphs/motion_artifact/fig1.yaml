title: Motion cancelling with a polarity-corrected impedance
source: EP 2 886 044 B1, Fig. 1
params:
  simulate_front_end: {default: true, about: "Turn it off for a recording, which has been through its own."}
  rate:   {default: 256 Hz, about: The converter's. The patent gives none.}
  window: {default: 125 ms, about: "Of the correlation: the patent's 32 samples, at 256 Hz."}
  taps: 4
  step: {default: 0.007, about: "Of NLMS, for each sample. The patent gives neither this nor the taps."}
inputs:
  ecg: {type: signal, about: BS1.}
  reference: {type: signal, about: The electrode's impedance.}
blocks:
  readout:  {use: impedance_readout, ref: 10, simulate: $simulate_front_end}
  adc:      {use: motion_artifact/adc_unit, ref: 20, rate: $rate, when: $simulate_front_end}
  flip:     {use: polarity_unit, ref: 30, window: $window, mean_window: $window}
  centre:   {use: highpass, in: chain.reference, cutoff: 0.05 Hz, order: 1}  # the mirror keeps the offset
  filter:   {use: lms, ref: 40, in: [chain.ecg, centre], rule: nlms, taps: $taps, step: $step, window: 2 s}
chain: {from: {ecg: ecg, reference: reference}, through: [readout, adc, flip]}
outputs:
  clean: filter
  artifact: filter.estimate
  polarity: flip.polarity
example: {use: examples/analog_moving_ecg, converter_rate: $rate}
metrics:
  snr_gain:      {use: snr_gain, in: [clean, chain.ecg, truth.ecg]}
  power_removed: {use: power_removed, in: [clean, chain.ecg]}
  flips:         {use: flip_rate, in: polarity}
plots:
  signals:
    span: [30 s, 45 s]
    panels:
      Measured ECG and estimated artifact: {traces: {BS2: chain.ecg, MA: artifact}}
      Polarity: {traces: {truth: truth.polarity, decided: polarity}}
      Cleaned:  {traces: {truth: truth.ecg, clean: clean}}
