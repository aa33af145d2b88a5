title: Sustained RMS of two sensors, live
about: The mean of two trailing envelopes. A median drops brief artifacts. It delays a burst by about 10 s.
params:
  initial: {default: 3 s, about: The short RMS. It should hold a cycle of the lowest frequency.}
  median:  {default: 16 s, about: Artifacts of up to half this length drop out.}
  window:  {default: 2 s, about: The last smoothing.}
inputs:
  emg1: signal
  emg2: signal
blocks:
  short1:  {use: moving_rms, in: emg1, window: $initial, align: trailing}
  short2:  {use: moving_rms, in: emg2, window: $initial, align: trailing}
  average: {use: weighted_average, in: [short1, short2]}
  median:  {use: sliding_median, in: average, window: $median, align: trailing}
  long:    {use: moving_rms, in: median, window: $window, align: trailing}
outputs:
  envelope: long
example: examples/clean_uterine_emg
