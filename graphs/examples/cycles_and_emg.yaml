title: A simulated patient's cycles and clean EMG
blocks:
  patient: {use: simulated_ventilated_patient}
  lungs:   {use: breathing_cycles, in: [patient.flow, patient.pressure]}
  muscle:  {use: recipes/respiratory_emg, in: patient.emg}
outputs:
  cycles: lungs
  clean: muscle.clean
  envelope: muscle.envelope
