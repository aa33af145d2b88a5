title: Which way of removing the ECG is best on this recording?
about: >
  The recipe beside the usual methods, EP 3 478 167 A1 and SIESC. A recording has no known truth, so two measures stand
  in: the imprint that the beats leave on the power, and how much is changed between them. A good method is low on both.
  All but the patent, which has its own notch, get the recipe's high-pass and hum removal. LMS needs the input ecg.
graph: recipes/remove_ecg
add:
  humless: {use: remove_hum, in: emg}
  wanted:  {use: highpass, in: humless, cutoff: 45 Hz, phase: zero}  # between beats, only EMG lies above this
  found:   {use: highpass, in: chain, cutoff: 45 Hz, phase: zero}
  between: {use: between_beats, in: [wanted, detect], before: 120 ms, after: 120 ms}
metrics:
  beat_imprint: {use: beat_imprint, in: [clean, beats]}
  emg_changed:  {use: waveform_error, in: [found, wanted, between], label: The energy of the change between beats above 45 Hz.}
plots:
  signals:
    span: [30 s, 36 s]
    band: [0 Hz, 300 Hz]
    panels:
      Clean EMG: {traces: [clean, beats]}
      Spectrum:  {spectra: [clean]}
variants:
  recipe: {}
  high_pass: {drop: [subtract, fit, suppress], set: {highpass.cutoff: 80 Hz}}
  gating:    {drop: [subtract, fit, suppress], add: {gate: {use: qrs_gating, in: {beats: detect}, place: after highpass}}}
  template:  {drop: [subtract, fit, suppress], add: {mean: {use: average_template, in: {beats: detect}, place: after highpass}}}
  wavelet:   {drop: [subtract, fit, suppress], add: {swt: {use: stationary_wavelet, place: after highpass}}}
  lms:       {drop: [subtract, fit, suppress], add: {lms: {use: ecg_lead_lms, in: {ecg: ecg}, place: after highpass}}}
  patent:    {drop: [hum, highpass, subtract, fit, suppress], add: {fig3: {use: ecg_gating/fig3, place: after highpass}}}
  siesc:     {drop: [subtract, fit, suppress], add: {fig4: {use: siesc/fig4, highpass: no, realign: yes, place: after highpass}}}
seeds: 3
