title: The structural intensity of a signal that is not high-passed
source: Guméry et al., 2008, section 6
about: >
  The paper suggests that another band and kernel would find each peak of a heartbeat, and gives no values. Ours are
  those of its Table I, with the band widened to take in the P and T waves.
params:
  finest:   {default: 8000, about: N at 2 kHz.}
  coarsest: 32000
  width:    {default: 88 ms, about: The kernel's size T.}
inputs:
  ecg: signal
blocks:
  lines:     {use: maxima_lines, in: ecg, moments: 2, finest: $finest, coarsest: $coarsest}
  density:   {use: structural_intensity, in: [ecg, lines], form: event, width: $width}
  normalise: {use: relative_level, in: density}
  modes:     {use: peaks, in: normalise, refractory: 100 ms, level: 0.2}
outputs:
  modes: modes
  intensity: normalise
example: examples/twenty_heartbeats
plots:
  peaks:
    span: [10 s, 12 s]
    panels:
      ECG: {traces: [ecg], guides: [modes]}
      Modified SI: {traces: [intensity], marks: [modes], label: Over its mean}
gallery:
  plot: peaks
  caption: On a clean ECG, the P wave, the QRS complex and the T wave each make a mode.
