extends: ecg_gating/fig5
title: The notch first
source: EP 3 478 167 A1, Fig. 7
order: [notch, subtract, gate]
plots:
  signals:
    span: [30 s, 32 s]
    band: [0 Hz, 200 Hz]
    panels:
      A: {traces: {notched (62): notch, model (31): model}}
      The ringing (63) in the model's RMS: {traces: {RMS: gate.level, threshold: gate.compare.limit}, log: true}
      B: {traces: {before the gate: gate.signal, gated (34): clean, kept: kept}}
      C: {spectra: {notched (62): notch, gated (34): clean}}
