title: A pacemaker's pulses
source: After EP 3 592 207 A1, which names this path. The method is ours.
about: >
  A pulse is a peak, above 1 kHz, of the largest difference between any two electrodes. Its mark lies in the pulse, or
  up to 1 ms after it. `bridged` has a line drawn across each, so that none passes for a heartbeat later.
params:
  threshold: {default: 0.3 mV, about: The least peak that counts as a pulse.}
inputs:
  voltages:  {type: signal, unit: V, channels: all, about: "Two or more electrodes' channels, at about 8 kHz."}
  unblanked: {type: signal, optional: true, about: "The same before lead_off, since a filter rings after a gap."}
blocks:
  edges:    {use: highpass, in: {first_of: [unblanked, voltages]}, cutoff: 1 kHz}
  centred:  {use: rereference, in: edges}  # it refuses a single channel, whose range would be 0
  attached: {use: formula, in: [centred, voltages], expression: "where(missing(voltages), nan, centred)"}
  highest:  {use: reduce_channels, in: attached, measure: max}
  lowest:   {use: reduce_channels, in: attached, measure: min}
  range:    {use: summer, in: {plus: highest, minus: lowest}}
  pulses:   {use: peaks, in: range, level: $threshold, refractory: 20 ms}
  in_pulse: {use: span_mask, in: pulses, before: 6 ms, after: 6 ms}  # the step to 8 kHz rings for 4.4 ms to each side
  clear:    {use: formula, in: in_pulse, expression: not in_pulse}
  bridge:   {use: gate, in: [voltages, clear], fill: interpolate, longest: 50 ms}
outputs:
  bridged: bridge
  pulses: pulses
example: examples/monitored_electrodes
metrics:
  pulse_f1: {use: event_f1, in: [pulses, truth.pulses], tolerance: 3 ms}
diagram: {hide: [inputs.unblanked]}
gallery: {caption: "Pulses are found above 1 kHz, and a gate draws a line across each."}
plots:
  pulses:
    panels:
      The largest difference above 1 kHz: {traces: {difference: range}, marks: {pulses: pulses}}
