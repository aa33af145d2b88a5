title: Remove electrode motion from an ECG
about: >
  Subtracts what a motion reference, such as impedance or strain, explains of the ECG, even where the sign of their
  relation flips. It needs no tuning for a rate or a unit. The ECG keeps its offset.
params:
  window:   {default: 10 s, about: "Of the fit. A shorter one follows a changing coupling, and needs a stronger artifact."}
  evidence: {default: 300 ms, about: "How much perfect correlation a flip needs. Raise it if the sign seldom flips."}
inputs:
  ecg: signal
  reference: {type: signal, about: "Impedance, strain or the like, at the ECG's rate."}
blocks:
  despike:  {use: remove_spikes, in: reference}
  offset:   {use: moving_mean, in: despike, window: 20 s}
  swing:    {use: summer, in: {plus: despike, minus: offset}}
  track:    {use: track_polarity, in: [ecg, despike], evidence: $evidence}
  mirror:   {use: mirror, in: [swing, track]}
  fit:      {use: fit_reference, in: [ecg, mirror], window: $window}
  subtract: {use: summer, in: {plus: ecg, minus: fit}}
outputs:
  clean: subtract
  artifact: fit
  polarity: track
example: simulated_moving_ecg
metrics:
  snr_gain:      {use: snr_gain, in: [clean, ecg, truth.ecg]}
  power_removed: {use: power_removed, in: [clean, ecg]}
  flips:         {use: flip_rate, in: polarity}
plots:
  signals:
    span: [20 s, 40 s]
    panels:
      ECG and estimated artifact: {traces: [ecg, artifact]}
      Reference: {traces: [reference]}
      Polarity:  {traces: {truth: truth.polarity, found: polarity}, label: Sign}
      Cleaned:   {traces: {truth: truth.ecg, clean: clean}}
