title: Gating
source: EP 3 478 167 A1, Fig. 10
about: Passes the signal where the model's RMS is within a multiple of its median. With no model, the signal's own.
params:
  threshold:   {default: 3, about: The multiple. At 1 the gate closes on half of any signal.}
  fill:        {default: zero, options: [zero, previous, next, mean, interpolate], about: For the gated waveform.}
  reconstruct: {default: previous, options: [zero, previous, next, mean, interpolate], about: For the envelope.}
  align:       {default: centred, options: [centred, trailing], about: For the median.}
inputs:
  signal: signal
  model: optional signal
blocks:
  level:       {use: moving_rms, ref: 91, in: {first_of: [model, signal]}, window: 25 ms}
  median:      {use: sliding_median, in: level, window: 1 min, every: 10 ms, floor: 0.1 %, skip_flat: 2 s, align: $align}
  compare:     {use: threshold, ref: 94, in: [level, median], factor: $threshold}
  gate:        {use: gate, ref: 93, in: [signal, compare], fill: $fill}
  reconstruct: {use: gate, ref: 96, in: {open: gate.kept}, fill: $reconstruct}
  rms:         {use: moving_rms, ref: 98, window: 50 ms}
chain: {from: gate, through: [reconstruct, rms]}
outputs:
  gated: gate
  kept: gate.kept
  envelope: chain
example: examples/subtracted_parasternal_emg
plots:
  signals:
    span: [30 s, 35 s]
    panels:
      The RMS that steers the gate: {traces: {RMS: level, threshold: compare.limit, kept: kept}, log: true}
      Gated: {traces: [signal, gated]}
      Envelope: {traces: [envelope]}
