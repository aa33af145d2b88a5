title: Uterine contractions from two abdominal sensors, live
about: >
  The live form of recipes/contractions. It gives a display within seconds, an onset as each contraction rises, and a
  row once it is over. It learns from the past only, and finds nothing in its first minute.
params:
  cancel:    {default: true, about: Turn it off if a warning says that cancelling removes real contractions.}
  threshold: {default: 2, about: How many times the resting level a contraction must reach.}
  alert:     {default: 2.2, about: "The same for an onset. It is higher, since the display is less smooth."}
inputs:
  emg1: signal
  emg2: signal
blocks:
  band1:      {use: live_uterine_band, in: emg1}
  band2:      {use: live_uterine_band, in: emg2}
  pair1:      {use: past_fir_pair, when: $cancel, in: [band1, band2]}
  pair2:      {use: past_fir_pair, when: $cancel, in: [band2, band1]}
  envelope:   {use: live_sustained_rms, in: [pair1, pair2]}
  raw:        {use: live_sustained_rms, in: [band1, band2]}
  outages:    {use: stand_in, in: [envelope, raw]}  # cancelling needs both sensors
  watch:      {use: contraction_onsets, in: outages, threshold: $alert}
  smooth:     {use: moving_rms, in: outages, window: 30 s, align: trailing}
  smooth_raw: {use: moving_rms, in: raw, window: 30 s, align: trailing}
  # The filters and half of each trailing window add up to the delay.
  detect:     {use: follow_contractions, in: [smooth, smooth_raw], threshold: $threshold, delay: 28 s}
outputs:
  display: outages
  contractions: detect
  onsets: watch.onsets
  contracting: watch.contracting
  learned: watch.learned
  raw_envelope: raw
  clean1: pair1
  clean2: pair2
example: simulated_uterine_emg
metrics:
  f1:  {use: contraction_f1, in: [contractions, truth.contractions]}
  auc: {use: contraction_auc, in: [display, truth.contractions]}
plots:
  contractions:
    panels:
      Sensor 1:     {traces: {band-passed: band1, cleaned: clean1}}
      Envelopes:    {traces: {raw: raw_envelope, display: display}}
      Onsets:       {traces: [display], marks: [onsets]}
      Contractions: {points: [contractions], column: size}
