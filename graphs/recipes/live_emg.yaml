title: Live EMG, cleaned within 400 ms, with a trigger that doesn't wait
about: Needs no tuning, and learns from the past only.
params:
  window:     {default: 250 ms, about: Of the RMS envelope. It trails the clean EMG.}
  sustained:  {default: 50 ms, about: "How much of a burst the trigger needs. More is later, and less often false."}
  fastest:    {default: 200 /min, about: "The highest heart rate to expect, such as 700 /min for a mouse."}
inputs:
  emg: {type: signal, about: "One person's, not high-passed. It needs 250 Hz, and is best at 1 kHz or more."}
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
  shallow:  {use: highpass, in: hum, cutoff: 100 Hz, order: 4}  # a heartbeat hardly shows here,
  deep:     {use: bandpass, in: hum, low: 40 Hz, high: 100 Hz, order: 3}  # but nor does a deep muscle
  heart:    {use: bandpass, in: hum, low: 10 Hz, high: 40 Hz, order: 2}
  trigger:  {use: track_onsets, in: {bands: [shallow, deep], artefact: heart},
             above_rest: [1.28, 1.7], leak: [3.5 %, 45 %], sustained: $sustained}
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
      Clean EMG:   {traces: {EMG: clean, envelope: envelope, onsets: onsets, learned: learned}}
