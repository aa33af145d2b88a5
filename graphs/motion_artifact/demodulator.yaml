title: ECG and impedance from one wire
source: EP 2 886 044 B1, 10
about: >
  The patent takes both signals from BS1, and doesn't say how. Here a sine current flows through the electrode, at
  between 1 kHz and 40 % of the rate. The ECG lies below that carrier, and the impedance is its RMS over the current's.
params:
  current: {default: 100 nA, about: The carrier's RMS.}
inputs:
  ecg: {type: signal, unit: V, about: "BS1, with the carrier on it."}
blocks:
  baseband:  {use: lowpass, in: ecg, cutoff: 200 Hz, order: 8}
  carrier:   {use: highpass, in: ecg, cutoff: 300 Hz}
  square:    {use: formula, in: carrier, expression: carrier ** 2}
  power:     {use: lowpass, in: square, cutoff: 200 Hz, order: 8}
  # The filters settle for 50 ms, at the start and after a gap. A 0.05 Hz coupling would keep that step for many seconds.
  present:   {use: formula, in: ecg, expression: not missing(ecg)}
  settled:   {use: delay, in: present, by: 50 ms}
  voltage:   {use: formula, in: [baseband, settled], expression: "baseband * where(settled, 1, nan)"}
  impedance: {use: formula, in: [power, settled], expression: "sqrt(abs(power)) / current * where(settled, 1, nan)",
              current: $current, unit: ohm}
  usual:     {use: statistic, in: carrier, measure: rms}
  check:     # noise alone gives some microvolts, and 100 nA through 1 kohm gives this much
    use: warn_if
    in: usual
    condition: usual < 100 uV
    message: There is little or no carrier, so the impedance is noise. If it has a channel of its own, use motion_artifact/fig1.
outputs:
  ecg: voltage
  reference: impedance
example: examples/moving_ecg_with_carrier
