title: The EMG of each inspiration
about: With a maximal manoeuvre, `drive` is the envelope's peak as a share of that manoeuvre's, for each channel.
params:
  window: {default: 250 ms, about: Of the RMS envelope of `maximal`. It must be that of `envelope`.}
inputs:
  cycles: table
  clean: signal
  envelope: signal
  maximal:    {type: optional signal, about: "A recording of maximal manoeuvres, with the same channels."}
  manoeuvres: {type: optional table, about: The spans of this recording that hold maximal manoeuvres.}
blocks:
  sizes:    {use: measure_spans, in: [cycles, clean], measures: [rms, absolute_area], prefix: emg}
  peaks:    {use: measure_spans, in: [sizes, envelope], measures: [max], prefix: envelope}
  cleaned:  {use: recipes/remove_ecg, in: maximal}
  level:    {use: moving_rms, in: cleaned, window: $window}
  apart:    {use: statistic, in: level, measure: max}
  marked:   {use: measure_spans, in: [manoeuvres, envelope], measures: [max], prefix: marked}
  within:   {use: statistic, in: marked, column: marked_max, measure: max}
  drive:    {use: add_column, in: {table: peaks, maximum: {first_of: [apart, within]}}, needs: [maximum],
             name: drive, expression: envelope_max / maximum, unit: "%", shared: false}
  index:    {use: add_column, in: drive, name: drive_index, expression: drive * rate, unit: "%/min"}
outputs:
  cycles: {first_of: [index, peaks]}
example: examples/cycles_and_emg
