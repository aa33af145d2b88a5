title: Live EMG
params:
  fastest: {default: 200 /min}
inputs:
  emg: signal
  ecg: {type: signal, optional: true}
blocks:
  hum:      {use: track_hum, in: emg}
  lead:     {use: match_rate, in: [ecg, emg]}
  detect:   {use: track_beats, in: [hum, lead], fastest: $fastest}
  offset:   {use: highpass, in: hum, cutoff: 0.1 Hz, order: 1}
  highpass: {use: fir_design, in: offset, band: highpass, cutoff: 16 Hz, length: 250 ms, attenuation: 60 dB, phase: zero}
  cancel:   {use: cancel_beats, in: [highpass, detect], fastest: $fastest}
outputs:
  clean: cancel
  beats: detect
  learned: cancel.learned
