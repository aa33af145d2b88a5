title: A simulated moving electrode, with a current that measures its impedance
about: >
  One wire holds the ECG, the artifact, and the voltage that 100 nA RMS at 2 kHz makes across the electrode. Its true ECG
  is the heart alone, as the demodulator and a readout with no noise would give it.
params:
  duration: 1 min
  flips: true
blocks:
  body:     {use: simulated_moving_ecg, rate: 8192 Hz, duration: $duration, flips: $flips}
  drive:    {use: signal_generator, rate: 8192 Hz, duration: $duration, shape: sine, freq: 2 kHz, level: 141.42 nA,
             sines: [], sine_level: 0 nA}
  wire:     {use: formula, in: {skin: body.ecg, electrode: body.reference, drive: drive}, expression: skin + drive * electrode}
  baseband: {use: lowpass, in: body.heart, cutoff: 200 Hz, order: 8}
  readout:  {use: impedance_readout, in: [baseband, body.reference], ecg_noise: 0 V}
  sampled:  {use: adc, in: readout.ecg, rate: 256 Hz, bits: 32}
outputs:
  ecg: wire
  truth.ecg: sampled
  truth.impedance: body.reference
  truth.polarity: body.truth.polarity
