title: Which electrodes are off
source: After EP 3 592 207 A1, which names this path. The method is ours.
about: >
  An electrode is off while its impedance is high. Its channel is missing from `attached` meanwhile, and for 50 ms to each
  side, so that volts of hum reach no lead. An open input has 2.9 Mohm at 275 Hz, from a cable of 200 pF. An outage of
  under 0.5 s is missed, since the impedance is a median over 1 s.
params:
  current: {default: 10 nA, about: The peak of the test current in each electrode.}
  limit:   {default: 1 Mohm, about: An electrode is off above this impedance.}
inputs:
  voltages: {type: signal, unit: V, channels: all, about: "The electrodes' channels, before any difference."}
blocks:
  impedance: {use: common_mode/impedance, in: voltages, current: $current}
  high:      {use: comparator, in: impedance, level: $limit, hysteresis: 20 %}
  outages:   {use: spans, in: high}
  number:    {use: formula, in: high, expression: 1 * high}
  near:      {use: moving_mean, in: number, window: 100 ms}
  blank:     {use: formula, in: [voltages, near], expression: "where(near > 0, nan, voltages)"}
outputs:
  attached: blank
  outages: outages
  impedance: impedance
example: {use: examples/monitored_electrodes, current: $current, detach: [RA]}
gallery: {caption: "An electrode whose impedance is too high is reported, and its channel is blanked."}
plots:
  lead_off:
    panels:
      Impedance: {traces: [impedance], log: true}
      The electrode: {traces: {as sampled: voltages, attached: attached}}
