extends: ecg_gating/fig3
title: What the gate does
source: EP 3 478 167 A1, Fig. 11
add:
  before: {use: moving_rms, ref: 35, in: gate.signal, window: 50 ms}
outputs:
  before: before
plots:
  signals:
    span: [30 s, 36 s]
    panels:
      The model's RMS (92): {traces: {RMS: gate.level, threshold: gate.compare.limit, passed (94): kept}, log: true}
      Gated (95): {traces: {EMG: clean}}
      RMS before the gate (35): {traces: {RMS: before, beats: beats}}
      RMS after gating and reconstruction (99): {traces: {RMS: envelope, kept: kept}}
