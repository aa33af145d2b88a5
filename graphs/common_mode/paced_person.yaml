extends: common_mode/fig1
title: Fig. 1 with a pacemaker, a test current and electrodes that come off
source: After EP 3 592 207 A1, Fig. 1
about: What the paths of common_mode/monitor are there to find. The pacemaker has a fixed rate, and the heart ignores it.
params:
  shape:     {default: triangle, about: "As in Fig. 2. With this and 16 taps, the patent's own fit passes 80 dB."}
  taps:      {default: 16, about: As in Fig. 2.}
  height:    {default: 10 mV, about: Of the rectangular pacing pulses in lead II. A negative one turns them over.}
  width:     {default: 0.5 ms, about: Of the pulses.}
  pace:      {default: 100 /min, about: Of the pulses.}
  current:   {default: 10 nA, about: The peak of the test current in each electrode.}
  detach:    {default: [], about: The electrodes that come off.}
  detach_at: {default: 1.5 s, about: When they do.}
blocks:
  ramp:    {use: oscillator, in: person, freq: $pace, shape: sawtooth}
  pacing:  {use: formula, in: ramp, expression: ramp < 2 * width * pace - 1, width: $width, pace: $pace}
  paced:   {use: spans, in: pacing}
  pulse:   {use: formula, in: pacing, expression: pacing * height, height: $height}
  pacer:   {use: electrode_potentials, label: pacemaker, in: pulse}
  body:    {use: summer, in: [person, pacer]}
  carrier: {use: oscillator, label: test current, in: person, freq: 275 Hz, amplitude: $current}
rewire: {electrodes: body, electrodes.current: carrier}
set: {electrodes.detach: $detach, electrodes.detach_at: $detach_at}
diagram:
  enclosures:
    Person (102): [heart, person, pacer, body, carrier, electrodes]
  hide: [analog, calibrate, ramp, pacing, paced, pulse, circuits, adcs, to_8k, highpass, lowpass, to_500, inputs.coefficients]
  added: [pacer, carrier]
gallery: {caption: "The simulation behind the monitor's paths."}
