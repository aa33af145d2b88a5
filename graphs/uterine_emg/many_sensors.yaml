title: Any number of sensors, each cleaned by all the others
source: US 2003/0125635 A1, [0025]
about: >
  Takes a channel for each sensor. N sensors can cancel N − 1 sources of noise, and two give Fig. 1. The patent doesn't say how
  more are joined, so one filter on each other sensor, and the mean of all envelopes, are our reading.
params:
  rate:     {default: 4 Hz, about: The converters' rate.}
  high:     {default: 1.5 Hz, about: The band's upper edge.}
  spacing:  {default: 250 ms, about: Between taps.}
  buffered: {default: true, about: "Least squares on a buffer. LMS converges more slowly with each sensor that is added."}
  envelope: {default: ar_envelope, options: [ar_envelope, moving_rms, sustained_rms]}
  skip_jumps: {default: false, about: Treat spikes and sudden steps as gaps.}
inputs:
  emg: {type: signal, channels: all}
blocks:
  sensors:   {use: uterine_emg/sensor, in: {emg: emg}, rate: $rate, high: $high, skip_jumps: $skip_jumps}
  others:    {use: other_channels, label: the other sensors, in: sensors}
  filters:   {use: uterine_emg/many_references, in: [sensors, others], spacing: $spacing, buffered: $buffered, check: true}
  slow:      {use: subsample, in: filters, at_most: 4 Hz}
  envelopes: {use: $envelope, ref: 80, in: slow, window: 30 s}
  average:   {use: reduce_channels, ref: 87, in: envelopes, measure: mean}
  highest:   {use: reduce_channels, ref: 88, in: envelopes, measure: max}
  raw_slow:  {use: subsample, in: sensors, at_most: 4 Hz}
  raw_each:  {use: $envelope, in: raw_slow, window: 30 s}
  raw:       {use: reduce_channels, label: raw envelope, in: raw_each, measure: mean}  # shows what cancelling took
  monitor:   {use: detect_contractions, label: display, ref: 90, in: [average, raw]}
  sampling:  {use: check_uterine_rate, in: [sensors, emg]}
outputs: {display: average, displays: envelopes, maximum: highest, clean: filters, raw_envelope: raw, contractions: monitor}
example: examples/three_abdominal_sensors
metrics:
  f1:  {use: contraction_f1, in: [contractions, truth.contractions]}
  auc: {use: contraction_auc, in: [display, truth.contractions]}
diagram:
  open: [filters]
  wires: {sensors: N channels}
  hide: [raw_slow, raw_each, raw_envelope, slow, clean, displays]
  added: [raw]
  params: none
gallery: {caption: "Each sensor passes its all-pass (21), and all the others feed the filter (31) that cancels its noise."}
plots:
  signals:
    panels:
      First sensor: {traces: {input: sensors, reduced noise: clean}}
      Display:      {traces: {raw: raw_envelope, average: display}}
