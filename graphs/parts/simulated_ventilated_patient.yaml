title: A simulated patient on a ventilator
about: Flow and pressures at 100 Hz, and the diaphragm's EMG under an ECG. `ventilated_patient` has the settings.
params:
  duration: 2 min
  mode: {default: support, options: [support, pressure, volume, none]}
blocks:
  patient:        {use: ventilated_patient, duration: $duration, mode: $mode}
  flow_noise:     {use: noise, in: patient.flow, rms: 0.4 L/min}
  pressure_noise: {use: noise, in: patient.pressure, rms: 0.05 cmH2O}
  flow:           {use: summer, in: [patient.flow, flow_noise]}
  pressure:       {use: summer, in: [patient.pressure, pressure_noise]}
  heart:          {use: heart, rate: 2 kHz, duration: $duration, peak: 300 µV}
  drive:          {use: match_rate, in: [patient.drive, heart]}
  muscle:         {use: muscle, in: drive, level: 15 µV, rest: 10 %}
  skin:           {use: summer, in: [muscle, heart]}
outputs:
  flow: flow
  pressure: pressure
  emg: skin
  oesophageal: patient.oesophageal
  gastric: patient.gastric
  truth.efforts: patient.efforts
  truth.cycles: patient.cycles
