extends: motion_artifact/fig2
title: The polarity from the ECG before the readout
source: EP 2 886 044 B1, paragraph 18
about: The polarity unit correlates the impedance with BS1, which has the electrode's offset and none of the readout's noise.
replace:
  flip:
    {use: $flip_with, label: reference unit, ref: 30, lane: reference, in: {ecg: ecg},
     window: $window, mean_window: $window}
gallery: {caption: "The polarity unit (30) takes BS1 from before the readout, in place of BS2."}
