title: The bursts of a respiratory EMG, on a flow's clock
params:
  window: {default: 250 ms, about: Of the RMS envelope.}
inputs:
  emg: signal
  flow: signal
  ecg: {type: optional signal, about: An ECG lead to find the beats in.}
blocks:
  # An effort that a ventilator ignores is weak, and may lie next to a very strong one.
  muscle:   {use: recipes/respiratory_emg, in: [emg, ecg], window: $window, bursts.smallest: 2 %}
  bursts:   {use: match_rate, in: [muscle.breaths, flow]}
  envelope: {use: match_rate, in: [muscle.envelope, flow]}
  baseline: {use: match_rate, in: [muscle.baseline, flow]}
outputs:
  bursts: bursts
  envelope: envelope
  baseline: baseline
  clean: muscle.clean
  level: muscle.envelope  # at the EMG's own rate
  beats: muscle.beats
example: parts/simulated_ventilated_patient
