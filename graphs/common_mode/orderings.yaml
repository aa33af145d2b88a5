title: Filter first, or take the difference first?
source: EP 3 592 207 A1, Fig. 1
about: >
  Filters that are the same on every channel can go on either side of the lead vectors, and the hum doesn't change.
  The calibrated filters can't follow the vectors, so that order is refused: each belongs to one electrode, and a
  lead has already mixed the errors of several. They can follow the step to 8 kHz, if they are fitted at that rate.
graph: common_mode/fig1
set: {weighted: true, taps: 9}
variants:
  patent: {}
  uncalibrated: {drop: [filters]}
  difference_early: {order: [filters, vectors, to_8k, highpass, lowpass, to_500]}
  difference_last: {order: [filters, to_8k, highpass, lowpass, to_500, vectors]}
  filters_at_8k:
    add:
      slow: {use: resample, in: calibrate.responses, rate: 8 kHz}
      refit: {use: recipes/calibrate_channels, in: slow, taps: 9, delay: 2 samples}
    order: [to_8k, filters, vectors, highpass, lowpass, to_500]
    rewire: {filters.coefficients: refit}
seeds: 3
