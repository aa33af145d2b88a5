title: Does the polarity unit help?
source: EP 2 886 044 B1, paragraph 19
about: >
  The patent claims that the polarity unit lets the filter estimate the artifact faster and more accurately. Its rivals
  are the same filter alone, and that with ten times the step. When the simulated sign flips, it does so 12 times a minute.
graph: motion_artifact/fig1
variants:
  as_written: {}
  analog: {order: [readout, flip, adc]}
  estimate_feedback:
    replace: {flip: {use: polarity_unit, lane: reference, in: {ecg: filter.estimate}, in_loop: true}}
    set: {flip.window: $window, flip.mean_window: $window}
  plain: {drop: [flip]}
  fast: {drop: [flip], set: {step: 0.07}}
  tuned:
    set:
      flip.window: 250 ms
      flip.mean_window: 500 ms
      flip.normalise: true
      flip.margin: 0.3
      flip.hold: 250 ms
      flip.look_ahead: true
  recipe:
    drop: [flip, centre]
    replace: {filter: {use: recipes/remove_motion, in: [chain.ecg, chain.reference]}}
    rewire: {artifact: filter.artifact, polarity: filter.polarity}
sweep: {example.flips: [true, false]}
seeds: 3
