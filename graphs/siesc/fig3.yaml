title: ESC, the event-synchronous canceller
source: Guméry et al., 2008, Fig. 3
about: Takes the heartbeats from an ECG lead, and subtracts their coherent average from the EMG.
params:
  realign:  {default: false, about: Move each beat to where the EMG best matches the others. Not in the paper.}
  highpass: {default: true, about: The paper's amplifier did this. Turn it off for EMG that is already high-passed.}
  cycles:   {default: 60, about: How many beats the template averages.}
inputs:
  emg: signal
  ecg: signal
blocks:
  highpass: {use: highpass, ref: d(n), when: $highpass, in: emg, cutoff: 20 Hz, phase: zero}
  detect:   {use: pan_tompkins, in: ecg}
  realign:  {use: realign_beats, when: $realign, in: [detect, highpass]}
  cancel:   {use: event_synchronous_canceller, ref: z(n), in: [highpass, realign], cycles: $cycles}
outputs:
  clean: cancel
  beats: realign
  model: cancel.model
example: examples/diaphragm_emg
metrics:
  power_at_beats: {use: power_at_beats, in: [clean, beats]}
  waveform_error: {use: waveform_error, in: [clean, truth.emg]}
plots:
  signals:
    span: [20 s, 25 s]
    panels:
      Input and artificial reference: {traces: {d(n): highpass, y(n): model, beats: beats}}
      Cleaned: {traces: {z(n): clean}}
