title: QRS gating
about: Cuts out a stretch around each beat, and fills it in.
params:
  half: {default: 50 ms, about: Cut out on each side of a beat.}
  fill: {default: interpolate, options: [zero, previous, next, mean, interpolate]}
inputs:
  emg: signal
  beats: optional events
blocks:
  detect: {use: pan_tompkins, in: emg}
  clear:  {use: between_beats, in: [emg, {first_of: [beats, detect]}], before: $half, after: $half}
  gate:   {use: gate, in: [emg, clear], fill: $fill}
outputs:
  clean: gate
  kept: gate.kept
example: examples/highpassed_parasternal_emg
