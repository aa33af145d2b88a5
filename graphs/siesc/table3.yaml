title: SIESC and ESC on a recording
source: Guméry et al., 2008, Table III
about: >
  The first 40 QRS waves. On its own recording, the paper has ε′_a = 2.44 samples for SIESC and 1.54 for ESC,
  and a δ′ that is 12.5% higher for SIESC. The realigned variant is not in the paper.
graph: siesc/fig3
add:
  waves: {use: aligned_waves, in: [highpass, realign], count: 40}
variants:
  SIESC: {replace: {detect: {use: landmark_detector, in: highpass}}}
  ESC: {}
  realigned: {replace: {detect: {use: landmark_detector, in: highpass}}, set: {realign: true}}
metrics:
  delta_prime:   {use: template_error, label: "δ′, the aligned waves' distance from their mean (eq. 10).", in: waves}
  epsilon_prime: {use: alignment_error, label: "ε′_a, the jitter of their zero crossings (eq. 12).", in: waves}
plots:
  signals:
    span: [20 s, 28 s]
    panels:
      Input and cleaned: {traces: {d(n): highpass, z(n): clean, beats: beats}}
  waves:
    panels:
      The QRS waves as aligned: {overlay: {d(n): waves}, column: wave}
