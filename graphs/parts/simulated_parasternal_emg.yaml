title: Simulated parasternal EMG
about: Breathing EMG of about 10 µV RMS, under an R peak 40 dB above it, hum as strong as it, and an offset.
params:
  rate: 2 kHz
  duration: 2 min
  breathing: 16 /min
  emg: {default: 20 µV, about: The RMS at the height of a breath.}
  heart_rate: 72 /min
  r_peak: 1 mV
  ectopic: {default: 0 %, about: The share of beats that come early and wide.}
  mains: 50 Hz
  hum: {default: 10 µV, about: Its RMS.}
  offset: 5 mV
blocks:
  breaths:    {use: breathing, rate: $rate, duration: $duration, pace: $breathing}
  muscle:     {use: muscle, in: breaths, level: $emg}
  heart:      {use: heart, rate: $rate, duration: $duration, pace: $heart_rate, peak: $r_peak, ectopic: $ectopic}
  hum:        {use: mains_hum, rate: $rate, duration: $duration, freq: $mains, level: $hum}
  electrodes: {use: electrode_offset, rate: $rate, duration: $duration, level: $offset}
  skin:       {use: summer, in: [muscle, heart, hum, electrodes]}
outputs:
  emg: skin
  truth.emg: muscle
  truth.ecg: heart.ecg
  truth.beats: heart.beats
  truth.hum: hum
  truth.drive: breaths
plots:
  simulation:
    span: [30 s, 40 s]
    panels:
      As recorded: {traces: [emg, truth.beats]}
      The EMG in it: {traces: [truth.emg]}
