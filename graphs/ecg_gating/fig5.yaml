extends: ecg_gating/fig3
title: Subtraction, notch, gate
source: EP 3 478 167 A1, Fig. 5
plots:
  signals:
    span: [30 s, 32 s]
    band: [0 Hz, 200 Hz]
    panels:
      A: {traces: {input (21): subtract.emg, model (31): model}}
      B: {traces: {before the gate: gate.signal, gated (34): clean, kept: kept}}
      C: {spectra: {input (21): subtract.emg, gated (34): clean}}
