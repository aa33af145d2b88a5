title: Maxima lines and the original structural intensity
source: Guméry et al., 2008, Fig. 1 and eq. 2
about: Each mode follows its line across the band, so two close steps push their modes apart.
params:
  finest:   {default: 16, about: N at 250 Hz. The paper's s = 2.}
  coarsest: {default: 1024, about: The paper's s = 16.}
  form:     {default: original, options: [original, modified]}
  method:   {default: fast, options: [fast, literal]}
inputs:
  signal: signal
blocks:
  lines:
    {use: maxima_lines, in: signal, moments: 1, finest: $finest, coarsest: $coarsest, counted_at: 250 Hz, method: $method}
  density:   {use: structural_intensity, in: [signal, lines], form: $form, moments: 1}
  normalise: {use: relative_level, in: density}
  points:    {use: line_points, in: lines}
outputs:
  intensity: normalise
  landmarks: lines
example: examples/steps
plots:
  intensity:
    span: [0 s, 4 s]
    panels:
      (a) Signal:       {traces: [signal], label: Amplitude}
      (b) Maxima lines: {points: {below the band: points.below, in the band: points.band}, column: scale, log: true}
      (c) Original structural intensity: {traces: {intensity: intensity, true steps: truth.steps}, label: Over its mean}
