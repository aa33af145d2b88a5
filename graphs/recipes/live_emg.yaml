title: Live EMG, cleaned within 400 ms, with a trigger that doesn't wait
about: Needs no tuning, and learns from the past only.
params:
  window:     {default: 250 ms, about: Of the RMS envelope. It trails the clean EMG.}
  above_rest: {default: 1.28, about: "The trigger's least threshold, as an RMS over that at rest."}
  upper_band: {default: 100 Hz, about: The trigger listens above this. Lower it for a deep muscle and a faint heart.}
  fastest:    {default: 200 /min, about: "The highest heart rate to expect, such as 700 /min for a mouse."}
inputs:
  emg: {type: signal, about: "One person's, at 400 Hz or more, and not high-passed."}
  ecg: {type: signal, optional: true, about: An ECG lead to find the beats in. Any rate will do.}
blocks:
  hum:      {use: track_hum, in: emg}
  lead:     {use: match_rate, in: [ecg, emg]}
  detect:   {use: track_beats, in: [hum, lead], fastest: $fastest}
  offset:   {use: highpass, in: hum, cutoff: 0.1 Hz, order: 1}  # 60 dB is too little for an electrode's offset
  highpass: {use: fir_design, in: offset, band: highpass, cutoff: 18 Hz, length: 245 ms, attenuation: 60 dB, phase: zero}
  cancel:   {use: cancel_beats, in: [highpass, detect], fastest: $fastest}
  limit:    {use: limit_low_band, in: cancel}
  envelope: {use: moving_rms, in: limit, window: $window, align: trailing}
  muscle:   {use: highpass, in: hum, cutoff: $upper_band, order: 4}
  heart:    {use: bandpass, in: hum, low: 10 Hz, high: 40 Hz, order: 2}
  trigger:  {use: track_onsets, in: [muscle, heart], above_rest: $above_rest}
outputs:
  clean: limit
  envelope: envelope
  onsets: trigger
  beats: detect
  learned: cancel.learned
example: parts/simulated_parasternal_emg
metrics:
  power_at_beats: {use: power_at_beats, in: [clean, beats]}
  waveform_error: {use: waveform_error, in: [clean, truth.emg]}
  envelope_error: {use: envelope_error, in: [clean, truth.emg]}
plots:
  signals:
    span: [0 s, 20 s]
    panels:
      As recorded: {traces: {EMG: emg, beats: beats}}
      Clean EMG:   {traces: {EMG: clean, envelope: envelope, onsets: onsets}}
      Learned:     {traces: [learned]}
