extends: examples/highpassed_parasternal_emg
title: Simulated parasternal EMG, after model subtraction
add:
  subtract: {use: model_subtraction, in: highpass}
outputs:
  signal: subtract.residual
  model: subtract.model
