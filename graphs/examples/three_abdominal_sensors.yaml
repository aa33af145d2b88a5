title: Three simulated abdominal sensors, under two sources of noise
about: Each sensor has bursts of its own. The two noises reach the sensors by different paths, so no one reference cancels both.
params:
  rate: 20 Hz
  duration: 30 min
  noise: {default: 200 µV, about: "Each noise's RMS before its band-pass, which at 20 Hz leaves 67 µV. The bursts have 30 µV."}
blocks:
  labour:  {use: labour, rate: $rate, duration: $duration}
  drives:  {use: merge_channels, in: [labour, labour, labour]}
  bursts:  {use: abdomen, in: drives, shared: 0}
  white_a: {use: noise, in: labour, rms: $noise}
  white_b: {use: noise, in: labour, rms: $noise}
  a:       {use: bandpass, in: white_a, low: 0.1 Hz, high: 1.2 Hz}
  b:       {use: bandpass, in: white_b, low: 0.1 Hz, high: 1.2 Hz}
  late_a:  {use: delay, in: a, by: 500 ms}
  late_b:  {use: delay, in: b, by: 300 ms}
  first:   {use: formula, in: [a, late_b], expression: a + late_b}
  second:  {use: formula, in: [late_a, b], expression: 0.8 * late_a - b}
  third:   {use: formula, in: [a, b], expression: 0.8 * b - a}
  noises:  {use: merge_channels, in: [first, second, third]}
  sum:     {use: summer, in: [bursts, noises]}
outputs:
  emg: sum
  truth.uterine: bursts.uterine1
  truth.drive: labour.drive
  truth.contractions: labour.contractions
