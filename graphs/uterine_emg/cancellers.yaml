title: Which canceller finds the contractions?
source: US 2003/0125635 A1
about: >
  as_written is Fig. 1 with LMS, and buffered is Fig. 1 with least squares. The others are the recipe: with no
  cancelling, with a plain adaptive filter, with ten times that filter's step, with RLS, and as it is shipped.
graph: recipes/contractions
variants:
  as_written:
    replace: {detect: {use: uterine_emg/fig1, in: {emg1: emg1, emg2: emg2}}}
    drop: [envelopes, raw, outages]
    rewire: {display: detect.display, contractions: detect.contractions, raw_envelope: detect.raw_envelope}
  buffered:
    replace: {detect: {use: uterine_emg/fig1, in: {emg1: emg1, emg2: emg2}, buffered: true}}
    drop: [envelopes, raw, outages]
    rewire: {display: detect.display, contractions: detect.contractions, raw_envelope: detect.raw_envelope}
  uncancelled: {set: {cancel: false}}
  plain: {set: {pair1.buffered: false, pair2.buffered: false}}
  fast:  {set: {pair1.buffered: false, pair2.buffered: false, pair1.step: 0.2, pair2.step: 0.2}}
  rls:   {set: {pair1.buffered: false, pair2.buffered: false, pair1.rule: rls, pair2.rule: rls}}
  recipe: {}
sweep:
  example.shared_noise: [10 dB, -10 dB]
  example.correlation: [0, 0.99]
seeds: 2
plots:
  displays:
    panels:
      Envelopes: {traces: {raw: raw_envelope, display: display}}
