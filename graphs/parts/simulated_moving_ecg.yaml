title: Simulated ECG on a moving electrode
about: An ECG under a motion artifact 6 dB above it, and the electrode's impedance, whose sign against the artifact flips.
params:
  rate: 360 Hz
  duration: 2 min
  heart_rate: 72 /min
  artifact: {default: 0.3 mV, about: Its RMS.}
  flips: true
  flip_every: 5 s
blocks:
  heart:  {use: heart, rate: $rate, duration: $duration, pace: $heart_rate}
  motion: {use: electrode_motion, rate: $rate, duration: $duration, level: $artifact, flips: $flips, flip_every: $flip_every}
  skin:   {use: summer, in: [heart, motion.artifact]}
outputs:
  ecg: skin
  reference: motion.impedance
  truth.ecg: heart.ecg
  truth.artifact: motion.artifact
  truth.polarity: motion.polarity
plots:
  simulation:
    span: [30 s, 45 s]
    panels:
      ECG:       {traces: {recorded: ecg, heart: truth.ecg}}
      Impedance: {traces: [reference]}
      Polarity:  {traces: [truth.polarity]}
