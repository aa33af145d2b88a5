extends: motion_artifact/fig3
title: A polarity unit with a dynamic threshold
source: EP 2 886 044 B1, paragraph 16
about: >
  The patent allows a calculated threshold, and gives no rule. Ours is a share of the correlation's recent RMS, on the
  far side of zero from the present polarity. So a change needs some evidence, in any unit and at any level of motion.
params:
  share: {default: 0.2, about: Of the correlation's RMS.}
  level_window: {default: 10 s, about: Of that RMS.}
blocks:
  level:     {use: moving_rms, in: correlate, window: $level_window, align: trailing}
  present:   {use: delay, in: decide, by: 1 sample}
  calculate: {use: formula, in: [level, present], expression: -share * level * present, share: $share}
  excess:    {use: summer, in: {plus: correlate, minus: calculate}}
rewire: {decide: excess}
outputs:
  threshold: calculate
diagram:
  wires: {ecg: BS2, inputs.reference: REF1, correlate: corr, calculate: CORR_TH, decide: polarity, offset: REF_OFF, mirror: REF2}
  added: [level, present, calculate]
  hide: [outputs.polarity, outputs.correlation, outputs.threshold]
gallery: {caption: "CORR_TH follows the correlation's level, and changes sides with the polarity."}
plots:
  steps:
    span: [30 s, 45 s]
    panels:
      S1, correlation: {traces: {corr: correlation, CORR_TH: threshold}}
      S2, polarity:    {traces: {truth: truth.polarity, decided: polarity}, label: Sign}
