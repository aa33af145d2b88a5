title: Remove ECG and hum from EMG
about: Needs no tuning. Each stage learns from two minutes at a time, and can be moved or dropped.
inputs:
  emg: signal
  ecg: {type: signal, optional: true, about: An ECG lead to find the beats in. Any rate will do.}
blocks:
  pacing:   {use: bridge_pacing, in: emg}
  detect:   {use: heartbeats, in: [pacing, ecg]}  # before the high-pass, where a QRS stands highest
  hum:      {use: remove_hum}  # first, or it would make the high-pass ring at each end and gap
  highpass: {use: highpass, cutoff: 15 Hz, phase: zero}
  subtract: {use: subtract_templates, in: {beats: detect}}
  fit:      {use: fit_beats, in: {beats: {first_of: [subtract.beats, detect]}}}
  suppress: {use: suppress_remainder, in: {beats: {first_of: [subtract.beats, detect]}}}
  model:    {use: summer, in: [subtract.model, fit.model, suppress.model]}
chain: {from: pacing, through: [hum, highpass, subtract, fit, suppress]}
outputs:
  clean: chain
  model: model
  beats: detect
example: parts/simulated_parasternal_emg
metrics:
  power_at_beats: {use: power_at_beats, in: [clean, beats]}
  waveform_error: {use: waveform_error, in: [clean, truth.emg]}
  envelope_error: {use: envelope_error, in: [clean, truth.emg]}
plots:
  signals:
    span: [30 s, 36 s]
    band: [0 Hz, 300 Hz]
    panels:
      Input and model: {traces: {input: highpass, model: model, beats: beats}}
      Clean EMG:       {traces: [clean]}
      Spectra:         {spectra: {input: highpass, clean: clean}}
