title: A simulated ECG, and common mode as tones of 0.2 V
params:
  tones: [50 Hz, 60 Hz, 150 Hz]
blocks:
  tones: {use: examples/common_mode_tones, tones: $tones, tones.duration: 2.5 s}
  heart: {use: heart, rate: 1 kHz, duration: 2.5 s}
outputs:
  common_mode: tones
  ecg: heart
