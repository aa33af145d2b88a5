title: Model subtraction
source: EP 3 478 167 A1, Fig. 8
params:
  cycles:   {default: 40, about: How many cycles the model averages. The patent says 30 to 60.}
  lowpass:  {default: false, about: Low-pass the signal that the model is built from.}
  hum_free: {default: false, about: Build the model from the signal less its hum. Not in the patent.}
  mains:    {default: 50 Hz, about: Only hum_free uses it.}
  align:    {default: centred, options: [centred, trailing]}
inputs:
  emg: signal
blocks:
  peaks:    {use: pan_tompkins, ref: 81, in: emg, align: $align}
  dehum:    {use: subtract_hum, when: $hum_free, in: {beats: peaks}, freq: $mains}
  lowpass:  {use: lowpass, ref: 82, when: $lowpass, cutoff: 100 Hz, phase: zero}
  template: {use: beat_template, ref: 83, in: {beats: peaks}, cycles: $cycles, align: $align}
  subtract: {use: summer, ref: 84, in: {plus: emg, minus: chain}}
chain: {from: emg, through: [dehum, lowpass, template]}
outputs:
  residual: subtract
  model: chain
  beats: peaks
example: parts/highpassed_parasternal_emg
plots:
  signals:
    span: [30 s, 35 s]
    panels:
      Input and model: {traces: [emg, model, beats]}
      Residual: {traces: [residual]}
