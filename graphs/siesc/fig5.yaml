extends: siesc/fig4
title: Modes of the structural intensity
source: Guméry et al., 2008, Fig. 5
about: Each QRS complex makes one mode, which passes the threshold even within a burst of EMG.
outputs:
  intensity: detect.intensity
plots:
  modes:
    span: [20 s, 28 s]
    panels:
      (a) EMG with ECG: {traces: {d(n): highpass}}
      (b) Structural intensity: {traces: {threshold S₁: detect.select.threshold, intensity: intensity}, label: Over its usual level}
