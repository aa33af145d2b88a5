extends: parts/fir_pair
title: Filter and sum, with several references
source: US 2003/0125635 A1, [0025]
about: Its reference is a frame of several signals, as from other_channels. Each gets its own taps, and all adapt together.
inputs: {reference: frames}
example: examples/uterine_emg_and_references
