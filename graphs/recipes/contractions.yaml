title: Uterine contractions from two abdominal sensors
about: >
  Cancels the noise that the sensors share, with weights fitted between contractions so that those survive, and finds
  each contraction in the mean of the two envelopes. It takes any unit and any rate above 2 Hz, and gives its signals
  at 4 Hz.
params:
  cancel:    {default: true, about: Turn it off if a warning says that cancelling removes real contractions.}
  threshold: {default: 1.8, about: How many times the resting level a contraction must reach.}
inputs:
  emg1: signal
  emg2: signal
blocks:
  band1:     {use: uterine_band, in: emg1, resample.keep: 1 Hz}
  band2:     {use: uterine_band, in: emg2, resample.keep: 1 Hz}
  pair1:     {use: fir_pair, when: $cancel, in: [band1, band2], buffered: true, quiet: 40 %, fit.cautious: true}
  pair2:     {use: fir_pair, when: $cancel, in: [band2, band1], buffered: true, quiet: 40 %, fit.cautious: true}
  on_time1:  {use: advance, when: $cancel, in: pair1, by: 10 samples}  # half of the 21 taps
  on_time2:  {use: advance, when: $cancel, in: pair2, by: 10 samples}
  envelopes: {use: uterine_emg/envelope_detector, in: [on_time1, on_time2], envelope: sustained_rms}
  raw:       {use: uterine_emg/envelope_detector, in: [band1, band2], envelope: sustained_rms}
  outages:   {use: fall_back, in: [envelopes, raw]}  # cancelling needs both sensors
  detect:    {use: detect_contractions, in: [outages, raw], threshold: $threshold}
outputs:
  display: outages
  contractions: detect
  raw_envelope: raw
  clean1: on_time1
  clean2: on_time2
example: simulated_uterine_emg
metrics:
  f1:  {use: contraction_f1, in: [contractions, truth.contractions]}
  auc: {use: contraction_auc, in: [display, truth.contractions]}
plots:
  contractions:
    panels:
      Sensor 1:     {traces: {band-passed: band1, cleaned: clean1}}
      Sensor 2:     {traces: {band-passed: band2, cleaned: clean2}}
      Envelopes:    {traces: {raw: raw_envelope, display: display}}
      Contractions: {points: [contractions], column: size}
