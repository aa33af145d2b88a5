title: Respiratory EMG, from a recording to a table of breaths
params:
  window:      {default: 250 ms, about: Of the RMS envelope.}
  inspiration: {default: positive, options: [positive, negative], about: The flow's sign. Negative for a nasal pressure.}
inputs:
  emg: signal
  ecg:  {type: signal, optional: true, about: An ECG lead to find the beats in. Any rate will do.}
  flow: {type: signal, optional: true, about: At any rate. It must start when the EMG does.}
blocks:
  clean:    {use: recipes/remove_ecg, in: [emg, ecg]}
  envelope: {use: moving_rms, in: clean, window: $window}
  baseline: {use: sliding_quantile, in: envelope, quantile: 33 %, window: 7.5 s, every: 20 ms}
  bursts:   {use: detect_breaths, in: [envelope, baseline]}
  quality:  {use: breath_quality, in: [bursts, envelope, baseline, clean.beats]}
  phase:    {use: breath_phase, in: flow, inspiration: $inspiration}
  in_time:  {use: match_rate, in: [phase, emg]}
  link:     {use: link_breaths, in: [quality, in_time]}
outputs:
  clean: clean
  envelope: envelope
  beats: clean.beats
  breaths: {first_of: [link, quality]}
example: parts/simulated_parasternal_emg
metrics:
  power_at_beats: {use: power_at_beats, in: [clean, beats]}
  waveform_error: {use: waveform_error, in: [clean, truth.emg]}
  envelope_error: {use: envelope_error, in: [clean, truth.emg]}
plots:
  signals:
    span: [30 s, 50 s]
    panels:
      As recorded: {traces: {EMG: emg, beats: beats}}
      Clean EMG:   {traces: {EMG: clean, envelope: envelope}}
      Breaths:     {traces: {envelope: envelope, baseline: baseline, peaks: bursts.peaks}}
  overview:
    panels:
      Breaths:   {traces: {envelope: envelope, baseline: baseline}}
      Amplitude: {points: {amplitude: breaths}, column: amplitude}
