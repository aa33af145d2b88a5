title: Remove electrode motion from an ECG, live
about: >
  The live form of recipes/remove_motion, about 350 ms behind its input. It learns from the past only, and passes the ECG
  unchanged until it has. The ECG keeps its offset.
params:
  window:     {default: 20 s, about: "Of the fit. A shorter one follows a changing coupling, and needs a stronger artifact."}
  evidence:   {default: 160 ms, about: "How much perfect correlation a flip needs. Raise it if the sign seldom flips."}
  look_ahead: {default: 300 ms, about: "How long the polarity waits, which is most of the lag."}
inputs:
  ecg: signal
  reference: {type: signal, about: "Impedance, strain or the like, at any rate."}
blocks:
  in_time:  {use: match_rate, in: [reference, ecg]}
  calm:     {use: moving_mean, in: in_time, window: 2 s, align: trailing}
  offset:   {use: sliding_median, in: calm, window: 20 s, every: 100 ms, align: trailing}  # forgets a step in 10 s
  swing:    {use: summer, in: {plus: in_time, minus: offset}}
  track:    {use: follow_polarity, in: [ecg, in_time], evidence: $evidence, look_ahead: $look_ahead}
  mirror:   {use: mirror, in: [swing, track]}
  fit:      {use: follow_reference, in: [ecg, mirror], window: $window}
  subtract: {use: summer, in: {plus: ecg, minus: fit}}
outputs:
  clean: subtract
  artifact: fit
  polarity: track
  learned: fit.learned
example: simulated_moving_ecg
metrics:
  snr_gain:      {use: snr_gain, in: [clean, ecg, truth.ecg]}
  power_removed: {use: power_removed, in: [clean, ecg]}
  flips:         {use: flip_rate, in: polarity}
plots:
  signals:
    span: [0 s, 20 s]
    panels:
      ECG and estimated artifact: {traces: [ecg, artifact]}
      Reference: {traces: [reference]}
      Polarity:  {traces: {truth: truth.polarity, found: polarity}, label: Sign}
      Cleaned:   {traces: {truth: truth.ecg, clean: clean}}
