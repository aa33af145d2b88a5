extends: ecg_gating/fig3
title: The method, from acquisition to signal power
source: EP 3 478 167 A1, Fig. 4
set: {highpass.label: acquire, highpass.ref: S41, subtract.ref: S42, notch.ref: S43, gate.ref: S44}
add:
  power: {use: moving_rms, ref: S45, in: gate.envelope, window: 250 ms}
outputs:
  power: power
plots:
  signals:
    span: [30 s, 45 s]
    panels:
      Acquired (S41): {traces: {EMG: highpass}}
      Gated (S44), and its power (S45): {traces: {gated: clean, RMS: power}}
