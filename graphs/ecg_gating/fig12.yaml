title: Inspiratory effort for each breath
source: EP 3 478 167 A1, Fig. 12
params:
  mains: 50 Hz
  inspiration: {default: positive, options: [positive, negative], about: Negative for a nasal pressure.}
inputs:
  emg: signal
  flow: {type: signal, about: At any rate. It must start when the EMG does.}
blocks:
  processing: {use: ecg_gating/fig3, ref: 11 to 13, in: emg, mains: $mains}
  power:      {use: moving_rms, ref: 14, in: processing.envelope, window: 250 ms}
  phase:      {use: breath_phase, ref: 15, in: flow, inspiration: $inspiration}
  analysis:   {use: inspiratory_effort, ref: 16, in: [power, phase]}
outputs:
  breaths: analysis
  power: power
  phase: phase
  clean: processing
example: {use: parts/simulated_parasternal_emg, mains: $mains}
plots:
  signals:
    span: [30 s, 60 s]
    panels:
      RMS power (36): {traces: {RMS: power, effort: analysis.peaks, inspiring: phase.inspiring}}
      Flow (37) and its phase (38): {traces: {flow: flow, inspiring: phase.inspiring}}
      Inspiratory effort (39): {points: {effort: breaths}, column: effort}
