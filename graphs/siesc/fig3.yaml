extends: siesc/fig4
title: ESC, the event-synchronous canceller
source: Guméry et al., 2008, Fig. 3
about: Takes the heartbeats from an ECG lead, and subtracts their coherent average from the EMG.
inputs:
  ecg: {type: signal, about: At the EMG's rate.}
replace:
  detect: {use: pan_tompkins, in: ecg}
