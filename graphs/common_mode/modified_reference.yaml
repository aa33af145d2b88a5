extends: common_mode/fig2
title: Fitting to a reference that is scaled and low-passed
source: EP 3 592 207 A1, the text after Eq. 1
about: >
  The text lets the reconstructed response be "modified in amplitude and/or frequency", to filter noise. We read that as a
  gain and a low-pass, which each channel's filter then takes on.
params:
  scale:  {default: 1, about: Of the reference.}
  cutoff: {default: 2 kHz, about: Of a first-order low-pass on the reference.}
  taps:   {default: 9, about: As in Fig. 2.}
blocks:
  scaled:   {use: gain, in: generator, factor: $scale}
  smoothed: {use: lowpass, in: scaled, cutoff: $cutoff, order: 1}
rewire: {fit.target: smoothed}
diagram: {wires: {samples: x, smoothed: y}}
gallery: {caption: "The waveform generator's output is scaled and low-passed before the channels are fitted to it."}
