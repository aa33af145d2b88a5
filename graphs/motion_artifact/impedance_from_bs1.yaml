title: The impedance taken from the ECG's own wire
source: EP 2 886 044 B1, paragraph 14 and claim 1
about: BS1 is the only input. A carrier on it measures the impedance, and the rest is Fig. 1.
params:
  current: {default: 100 nA, about: The carrier's RMS.}
inputs:
  ecg: {type: signal, unit: V, about: "BS1, with a carrier on it, at between 1 kHz and 40 % of the rate."}
blocks:
  separate: {use: motion_artifact/demodulator, label: readout, ref: 10, in: ecg, current: $current}
  cancel:   {use: motion_artifact/fig1, label: the rest of Fig. 1, in: [separate.ecg, separate.reference]}
outputs:
  clean: cancel
  artifact: cancel.artifact
  polarity: cancel.polarity
  impedance: separate.reference
example: examples/moving_ecg_with_carrier
metrics:
  snr_gain: {use: snr_gain, in: [clean, cancel.adc.ecg, truth.ecg]}
  flips:    {use: flip_rate, in: polarity}
diagram:
  wires: {ecg: BS1, separate.ecg: BS2, separate.reference: REF1, cancel.artifact: MA}
  open: [separate]
  hide: [outputs.polarity, outputs.impedance, separate.usual, separate.present, separate.settled]
  params: [cutoff]
gallery: {caption: "One wire, BS1, gives both the measured ECG (BS2) and the impedance (REF1)."}
plots:
  signals:
    span: [30 s, 40 s]
    panels:
      BS1, mostly carrier: {traces: {BS1: ecg}}
      Impedance:           {traces: {truth: truth.impedance, REF1: impedance}}
      Measured ECG:        {traces: {BS2: cancel.adc.ecg, MA: artifact}}
      Cleaned:             {traces: {truth: truth.ecg, clean: clean}}
