title: Simulated uterine EMG at three sensors, each with the other two as its references
blocks:
  emg:    {use: examples/three_abdominal_sensors, rate: 4 Hz, noise: 90 µV}
  others: {use: other_channels, in: emg}
outputs:
  primary: emg
  reference: others
