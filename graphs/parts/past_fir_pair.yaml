title: Filter and sum, fitted to the past
about: >
  Cancels what a primary signal shares with a reference, with weights fitted to the quietest part of the last minutes,
  so that bursts survive. It delays the primary signal by 5 samples, and does no more until it has enough to fit.
inputs:
  primary: signal
  reference: signal
blocks:
  late:     {use: delay, in: primary, by: 5 samples}  # half of the taps, so the noise may reach either sensor first
  line:     {use: buffer, in: reference, taps: 11}
  fit:      {use: past_least_squares, in: [reference, late], taps: 11, every: 10 s, quiet: 40 %, cautious: true}
  fir:      {use: fir, in: [line, fit]}
  subtract: {use: summer, in: {plus: late, minus: fir}}
outputs:
  clean: subtract
example: examples/uterine_emg_and_reference
