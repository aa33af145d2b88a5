extends: uterine_emg/fig1
title: Four filters of different lengths
source: US 2003/0125635 A1, [0021] and [0022]
about: >
  Each all-pass delays its sensor by half of its own taps. The filter beside it must be long enough to reach that delay
  and the noise's own, and the run warns if it isn't.
params:
  k1: {default: 11, about: The taps of the first all-pass (21).}
  k2: {default: 15, about: The taps of the filter beside it (31).}
  k3: {default: 25, about: The taps of the filter beside the second all-pass (41).}
  k4: {default: 17, about: The taps of the second all-pass (51).}
set: {pair1.buffer.taps: $k1, pair1.taps: $k2, pair2.taps: $k3, pair2.buffer.taps: $k4}
diagram: {open: [pair1, pair2], params: [taps]}
gallery: {caption: "The four buffers hold K1 to K4 taps, and no two are alike."}
