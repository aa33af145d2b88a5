title: Neural respiratory drive against a baseline day's
source: EP 3 478 167 A1, as described with Fig. 1
about: >
  `trend` has one row: a recording's drive, and its change from the baseline's. A batch joins the rows of several days into
  one table. The electrodes must lie in the same place each day. The patent gives no formula, so this one is ours.
params:
  mains: 50 Hz
  inspiration: {default: positive, options: [positive, negative], about: Negative for a nasal pressure.}
inputs:
  emg: signal
  baseline: {type: signal, about: The EMG of the day that the others are compared with.}
  flow: optional signal
  baseline_flow: optional signal
blocks:
  today:  {use: ecg_gating/respiratory_drive, in: [emg, flow], mains: $mains, inspiration: $inspiration}
  first:  {use: ecg_gating/respiratory_drive, in: [baseline, baseline_flow], mains: $mains, inspiration: $inspiration}
  usual:  {use: statistic, in: first.breaths, column: drive, measure: median}
  change:
    use: add_column
    in: {table: today.drive, usual: usual}
    name: change
    expression: drive_median / usual - 1
    unit: "%"
outputs:
  trend: change
example: {use: examples/two_days_of_parasternal_emg, mains: $mains}
diagram: {added: [usual, change]}
plots:
  days:
    panels:
      The baseline day: {points: {drive: first.breaths}, column: drive}
      This day: {points: {drive: today.breaths}, column: drive}
