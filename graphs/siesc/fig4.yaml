title: SIESC, the canceller that needs no ECG lead
source: Guméry et al., 2008, Fig. 4
about: Takes the heartbeats from landmarks in the EMG itself, and subtracts their coherent average.
params:
  realign:  {default: false, about: Compensate for the landmarks' jitter. Not in the paper.}
  highpass: {default: true, about: The paper's amplifier did this. Turn it off for EMG that is already high-passed.}
  cycles:   {default: 60, about: How many beats the template averages.}
  method:   {default: fast, options: [fast, literal], about: literal takes every step of the recurrence.}
inputs:
  emg: signal
blocks:
  highpass: {use: highpass, ref: d(n), when: $highpass, in: emg, cutoff: 20 Hz, phase: zero}
  detect:   {use: landmark_detector, in: highpass, method: $method}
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
