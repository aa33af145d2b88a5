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
  lungs:      {use: breathing_cycles, in: [flow, pressure, oesophageal, gastric],
               inspiration: $inspiration, flow_unit: $flow_unit, remove_leak: $remove_leak, chest_wall: $chest_wall}
  muscle:     {use: inspiratory_bursts, in: [emg, flow, ecg], window: $window}
  baseline:   {use: sliding_quantile, in: lungs.airway, quantile: 33 %, window: 7.5 s, every: 20 ms}
  occlusions: {use: detect_occlusions, in: [lungs.airway, baseline, lungs.inward, lungs, muscle.envelope, muscle.baseline]}
  efforts:    {use: classify_efforts, in: [muscle, lungs, lungs.inward, occlusions, lungs.airway]}
  kinds:      {use: classify_cycles, in: [lungs, efforts, muscle.envelope]}
  drive:      {use: neural_drive, in: [kinds, muscle.clean, muscle.level, maximal, manoeuvres], window: $window}
  synchrony:  {use: synchrony, in: [kinds, efforts], controlled: $controlled}
  share:      {use: statistic, in: synchrony, column: asynchronous, measure: mean}
  index:      {use: formula, in: share, expression: share, unit: "%"}
  loop:       {use: campbell_diagram, in: [lungs, lungs.inward, lungs.pleural], chest_wall: $chest_wall}
outputs: {cycles: {first_of: [drive, kinds]}, efforts: efforts, occlusions: occlusions,
          synchrony: synchrony, asynchrony_index: index, beats: muscle.beats}
example: parts/simulated_ventilated_patient
plots:
  signals:
    span: [0 s, 65 s]
    panels:
      Pressure: {traces: {pressure: lungs.airway}, marks: {auto: kinds.auto}}
      Flow:     {traces: {flow: lungs.inward}}
      EMG:
        traces: {envelope: muscle.envelope}
        marks: {triggered: efforts.triggered, ineffective: efforts.ineffective, double: efforts.double,
                reverse: efforts.reverse, occluded: efforts.occluded, expiratory: efforts.expiratory}
  campbell:
    title: Campbell diagram of the mean breath
    panels:
      Oesophageal pressure:
        curves: {chest wall: loop.chest_wall, lungs: loop.lungs, inspiration: loop, expiration: loop.expiration}
