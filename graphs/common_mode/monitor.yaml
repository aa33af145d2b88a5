extends: common_mode/paced_person
title: Fig. 1's device with all of its paths
source: EP 3 592 207 A1, the paths at 8 kHz and at 500 Hz
about: The text names the paths, and their methods are ours.
params:
  early: {default: 15 %, about: A beat is premature if its interval is this much shorter than the mean of the two before.}
blocks:
  lead_off:  {use: common_mode/lead_off, label: impedance and electrode on/off, current: $current}
  pacemaker: {use: common_mode/pacemaker, label: pacemaker pulse detection, in: {unblanked: to_8k}}
  lead_ii:   {use: select_channels, in: chain, channels: II}
  rhythm:    {use: recipes/heart_rate, label: heart rate, in: lead_ii}
  recent:    {use: add_column, in: rhythm.intervals, name: mean_of_two, expression: (interval + previous_interval) / 2}
  premature: {use: filter_rows, label: arrhythmia detection, in: recent,  # the mean evens out an early beat and its pause
              keep: interval < (1 - early) * previous_mean_of_two, early: $early}
chain: {from: adcs, through: [filters, to_8k, lead_off, pacemaker, vectors, highpass, lowpass, to_500]}
outputs:
  impedance: lead_off.impedance
  outages: lead_off.outages
  pulses: pacemaker.pulses
  beats: rhythm.beats
  intervals: rhythm.intervals
  premature: premature
example: examples/ten_seconds_of_ecg
set: {to_8k.label: to 8 kHz, to_500.label: to 500 Hz}
metrics:
  pulse_f1: {use: event_f1, in: [pulses, paced.onsets], tolerance: 3 ms}
  beat_f1:  {use: event_f1, in: [beats, truth.beats], tolerance: 50 ms}
diagram:
  wires: {filters: 32 kHz, to_500: 0.05–150 Hz}
  enclosures: {}
  hide: [analog, calibrate, heart, person, ramp, pacing, paced, pulse, pacer, body, carrier, electrodes, circuits, adcs,
         highpass, lowpass, lead_ii, recent, inputs.coefficients, outputs.beats]
gallery: {caption: "The filtered channels feed the checks of electrodes and pacing at 8 kHz, and the rhythm at 500 Hz."}
plots:
  monitor:
    panels:
      Lead II: {traces: {II: lead_ii}, marks: {beats: beats}, guides: {pacing pulses: pulses}}
      Heart rate: {points: [intervals], column: rate}
