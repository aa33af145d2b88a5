title: A simulated patient's cycles and efforts, with their kinds
blocks:
  patient: {use: simulated_ventilated_patient}
  lungs:   {use: breathing_cycles, in: [patient.flow, patient.pressure]}
  muscle:  {use: inspiratory_bursts, in: [patient.emg, patient.flow]}
  efforts: {use: classify_efforts, in: [muscle, lungs, lungs.inward]}
  cycles:  {use: classify_cycles, in: [lungs, efforts]}
outputs:
  cycles: cycles
  efforts: efforts
  clean: muscle.clean
