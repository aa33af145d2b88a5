title: Sense, amplify, filter, sample
source: US 2003/0125635 A1, Fig. 1
about: >
  Takes two electrodes, or their difference as emg. The patent's band reaches 3 Hz, which can't exist at its rate of
  4 Hz, so this one ends at 1.5 Hz.
inputs: {plus: optional signal, minus: optional signal, emg: optional signal}
blocks:
  sensor:    {use: differential_amplifier, ref: 1, in: [plus, minus]}
  amplifier: {use: amplifier, ref: 9, in: {first_of: [emg, sensor]}}
  bandpass:  {use: bandpass, ref: 13, in: amplifier, low: 0.01 Hz, high: 1.5 Hz}
  adc:       {use: adc, ref: 17, in: bandpass, rate: 4 Hz, bits: 24, range: 50 mV}
outputs:
  digitised: adc
example: examples/clean_uterine_emg
