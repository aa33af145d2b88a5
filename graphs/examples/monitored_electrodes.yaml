title: A simulated monitor's ten channels at 8 kHz, with mains, a test current and a pacemaker
params:
  current: 10 nA
  detach: {default: [], about: The electrodes that come off at 1.5 s.}
blocks:
  heart:  {use: heart, rate: 1 kHz, duration: 2.5 s}
  device: {use: common_mode/paced_person, in: heart, current: $current, detach: $detach}
outputs:
  voltages: device.to_8k
  truth.pulses: device.paced.onsets
