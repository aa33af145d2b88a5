title: The ventilator, the patient's efforts, and the work of breathing
params:
  inspiration: {default: auto, options: [auto, positive, negative], about: The flow's sign while breathing in.}
  flow_unit:   {default: "", about: "Of a flow that states none, such as L/min."}
  remove_leak: {default: false, about: Whether to take a steady leak or offset out of the flow.}
  controlled:  {default: false, about: "Whether the ventilator is set to start cycles itself, so that those are no asynchrony."}
  chest_wall:  {default: 0, about: "Its elastance in cmH2O/L, often about 5. At 0, only the work on the lungs counts."}
  window:      {default: 250 ms, about: Of the EMG's RMS envelope.}
inputs:
  flow: signal
  pressure:    {type: optional signal, about: At the airway.}
  emg:         {type: optional signal, about: Of one or more inspiratory muscles.}
  ecg:         {type: optional signal, about: An ECG lead to find the beats in.}
  oesophageal: optional signal
  gastric:     optional signal
  maximal:     {type: optional signal, about: "The same EMG channels in another recording, of maximal manoeuvres."}
  manoeuvres:  {type: optional table, about: The spans of this recording that hold maximal manoeuvres.}
blocks:
  # Everything is put on the flow's clock.
  airway:     {use: match_rate, in: [pressure, flow], method: resample}
  pleural:    {use: match_rate, in: [oesophageal, flow], method: resample}
  abdominal:  {use: match_rate, in: [gastric, flow], method: resample}
  muscle:     {use: recipes/respiratory_emg, in: [emg, ecg], window: $window, bursts.smallest: 5 %}  # an ignored effort is weak
  bursts:     {use: match_rate, in: [muscle.breaths, flow]}
  envelope:   {use: match_rate, in: [muscle.envelope, flow]}
  rest:       {use: match_rate, in: [muscle.baseline, flow]}
  inward:     {use: inward_flow, in: [flow, airway, pleural], inspiration: $inspiration, unit: $flow_unit, remove_leak: $remove_leak}
  detect:     {use: detect_cycles, in: [inward, airway]}
  measure:    {use: measure_cycles, in: [detect, inward, airway]}
  baseline:   {use: sliding_quantile, in: airway, quantile: 33 %, window: 7.5 s, every: 20 ms}
  occlusions: {use: detect_occlusions, in: [airway, baseline, inward, detect, envelope, rest]}
  efforts:    {use: classify_efforts, in: [bursts, measure, inward, occlusions]}
  mechanics:  {use: breath_mechanics, in: [measure, inward, pleural, abdominal], chest_wall: $chest_wall}
  campbell:   {use: campbell_diagram, in: [measure, inward, pleural], chest_wall: $chest_wall}
  kinds:      {use: classify_cycles, in: [{first_of: [mechanics, measure]}, efforts, envelope], controlled: $controlled}
  drive:      {use: neural_drive, in: [kinds, muscle.clean, muscle.envelope, maximal, manoeuvres], window: $window}
  asynchrony: {use: asynchrony_index, in: [efforts, kinds]}
outputs:
  cycles: {first_of: [drive, kinds]}
  efforts: efforts
  occlusions: occlusions
  asynchrony_index: asynchrony
  beats: muscle.beats
example: parts/simulated_ventilated_patient
plots:
  signals:
    span: [30 s, 75 s]
    panels:
      Pressure: {traces: [airway], marks: {auto: kinds.auto}}
      Flow:     {traces: {flow: inward}}
      EMG:
        traces: [envelope]
        marks: {triggered: efforts.triggered, ineffective: efforts.ineffective, double: efforts.double,
                reverse: efforts.reverse, occluded: efforts.occluded, expiratory: efforts.expiratory}
  campbell:
    title: Campbell diagram of the mean breath
    panels:
      Oesophageal pressure:
        curves: {chest wall: campbell.chest_wall, lungs: campbell.lungs, inspiration: campbell, expiration: campbell.expiration}
