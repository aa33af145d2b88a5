title: Simulated parasternal EMG on a baseline day, and on one with 50 % more drive
params:
  mains: 50 Hz
blocks:
  first: {use: simulated_parasternal_emg, rate: 1 kHz, duration: 1 min, mains: $mains}
  later: {use: simulated_parasternal_emg, rate: 1 kHz, duration: 1 min, mains: $mains, emg: 30 µV, heart_rate: 85 /min}
outputs:
  emg: later
  flow: later.flow
  baseline: first
  baseline_flow: first.flow
