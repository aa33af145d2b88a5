title: Ten seconds of a simulated ECG lead, with its beats marked
blocks:
  heart: {use: heart, rate: 1 kHz, duration: 10 s}
outputs:
  ecg: heart
  truth.beats: heart.beats
