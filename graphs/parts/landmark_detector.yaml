title: Heartbeats from wavelet landmarks
source: Guméry et al., 2008, eq. 8 and Table I
about: Finds heartbeats in high-passed EMG, with no ECG lead.
params:
  method:    {default: fast, options: [fast, literal], about: literal takes every step of the recurrence.}
  usual:     {default: mean, options: [mean, peaks], about: What the intensity is divided by.}
  threshold: {default: 2.5, about: "S₁. With usual: peaks, use 0.4."}
  grouping:  {default: 400 ms, about: "L. Above 120 beats a minute, use 200 ms."}
  polarity:  {default: negative, options: [negative, positive, auto], about: Which peak of a QRS complex marks it.}
inputs:
  emg: signal
blocks:
  lines:     {use: maxima_lines, in: emg, moments: 2, finest: 8000, coarsest: 14000, method: $method}
  density:   {use: structural_intensity, in: [emg, lines], form: event, width: 88 ms}
  normalise: {use: relative_level, in: density, usual: $usual}
  select:    {use: qrs_landmarks, in: [normalise, lines], threshold: $threshold}
  trigger:   {use: landmark_trigger, in: select, grouping: $grouping, polarity: $polarity}
outputs:
  beats: trigger
  landmarks: select
  intensity: normalise
example: examples/diaphragm_emg
plots:
  landmarks:
    span: [20 s, 25 s]
    panels:
      EMG: {traces: [emg, beats]}
      Structural intensity: {traces: [intensity, select.threshold], label: Over its usual level}
