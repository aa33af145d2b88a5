extends: ecg_gating/fig12
title: Neural respiratory drive
source: EP 3 478 167 A1, step S45 and Fig. 12
about: >
  A breath's drive is the largest RMS of the gated EMG while breathing in. `drive` sums up the complete breaths in one row.
  With no flow, the bursts of the EMG stand in for the inspirations. That, and the summing up, are ours.
inputs:
  flow: {type: signal, optional: true, about: At any rate. It must start when the EMG does.}
add:
  rest:     {use: sliding_quantile, in: power, quantile: 33 %, window: 7.5 s, every: 20 ms}  # as in recipes/respiratory_emg
  bursts:   {use: detect_breaths, in: [power, rest]}
  complete: {use: filter_rows, in: {first_of: [analysis, bursts]}, keep: complete}
  largest:  {use: measure_spans, in: [complete, power], measures: [max], prefix: rms}
  each:     {use: add_column, in: largest, name: drive, expression: rms_max}
  summary:  {use: summarise, in: each, columns: [drive], measures: [median, mean, sd, count]}
outputs:
  breaths: each
  drive: summary
metrics:
  median_drive: {use: statistic, in: each, column: drive, measure: median}
diagram: {open: [], added: [rest, bursts, complete, largest, each, summary]}
plots:
  signals:
    panels:
      Gated EMG (34), and its RMS power (36): {traces: {gated: clean, RMS: power}}
      Each breath's drive: {points: {drive: breaths}, column: drive}
