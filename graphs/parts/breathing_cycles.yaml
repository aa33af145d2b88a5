title: The cycles of a flow, and the work of breathing in each
params:
  inspiration: {default: auto, options: [auto, positive, negative], about: The flow's sign while breathing in.}
  flow_unit:   {default: "", about: "Of a flow that states none, such as L/min."}
  remove_leak: {default: false, about: Whether to take a steady leak or offset out of the flow.}
  chest_wall:  {default: 0, about: "Its elastance in cmH2O/L, often about 5. At 0, only the work on the lungs counts."}
inputs:
  flow: signal
  pressure:    {type: optional signal, about: At the airway.}
  oesophageal: optional signal
  gastric:     optional signal
blocks:
  airway:    {use: match_rate, in: [pressure, flow], method: resample}
  pleural:   {use: match_rate, in: [oesophageal, flow], method: resample}
  abdominal: {use: match_rate, in: [gastric, flow], method: resample}
  inward:    {use: inward_flow, in: [flow, airway, pleural],
              inspiration: $inspiration, unit: $flow_unit, remove_leak: $remove_leak}
  detect:    {use: detect_cycles, in: [inward, airway]}
  measure:   {use: measure_cycles, in: [detect, inward, airway]}
  mechanics: {use: breath_mechanics, in: [measure, inward, pleural, abdominal], chest_wall: $chest_wall}
outputs:
  cycles: {first_of: [mechanics, measure]}
example: parts/simulated_ventilated_patient
