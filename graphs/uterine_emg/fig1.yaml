title: Two sensors, filter and sum
source: US 2003/0125635 A1, Fig. 1
about: Takes four electrodes, or three with no delta, or the two sensors' signals as emg1 and emg2.
params:
  buffered: {default: false, about: "Least squares on a buffer, in place of LMS on each sample."}
  envelope: {default: ar_envelope, options: [ar_envelope, moving_rms, sustained_rms]}
inputs: {alpha: optional signal, beta: optional signal, charlie: optional signal, delta: optional signal,
         emg1: optional signal, emg2: optional signal}
blocks:
  sensor1:   {use: uterine_emg/sensor, ref: "1, 9, 13, 17", in: [alpha, beta, emg1]}
  sensor2:   {use: uterine_emg/second_sensor, ref: "2, 10, 23, 27", in: [charlie, {first_of: [delta, alpha]}, emg2]}
  pair1:     {use: fir_pair, ref: "21, 31", in: [sensor1, sensor2], buffered: $buffered}
  pair2:     {use: uterine_emg/second_pair, ref: "51, 41", in: [sensor2, sensor1], buffered: $buffered}
  envelopes: {use: uterine_emg/envelope_detector, ref: 80, in: [pair1, pair2], envelope: $envelope}
  raw:       {use: uterine_emg/envelope_detector, in: [sensor1, sensor2], envelope: $envelope}  # shows what cancelling took
  monitor:   {use: detect_contractions, ref: 90, in: [envelopes, raw]}
outputs:
  display: envelopes
  display1: envelopes.display1
  display2: envelopes.display2
  maximum: envelopes.maximum
  clean1: pair1
  clean2: pair2
  raw_envelope: raw
  contractions: monitor
example: examples/four_abdominal_electrodes
metrics:
  f1:  {use: contraction_f1, in: [contractions, truth.contractions]}
  auc: {use: contraction_auc, in: [display, truth.contractions]}
plots:
  signals:
    panels:
      Sensor 1: {traces: {input (4): sensor1, reduced noise (60): clean1}}
      Sensor 2: {traces: {input (6): sensor2, reduced noise (70): clean2}}
      Display:  {traces: {raw: raw_envelope, weighted average (87): display}}
