title: How many taps, which reference, and which fit?
source: EP 3 592 207 A1, Figs. 2 and 3
about: >
  The patent aims at 80 dB, and leaves these choices open. The first three variants solve its Eq. 1 as written.
  weighted matches the channels below 300 Hz only. Each seed is another simulated device.
graph: common_mode/fig3
variants:
  least_squares: {}
  lms: {set: {method: lms}}
  rls: {set: {method: rls}}
  weighted: {set: {weighted: true}}
sweep:
  taps: [5, 9]
  rule: [last_crossing, slowest_slew, fastest]
seeds: 3
plots:
  rejection:
    panels:
      CMRR of the worst pair: {curves: {uncalibrated: before, calibrated: after}}
