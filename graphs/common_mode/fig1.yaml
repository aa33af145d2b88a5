title: An ECG device with a filter on each electrode
source: EP 3 592 207 A1, Fig. 1
about: Puts an ECG on a simulated body, under common mode, and measures it again with a simulated device (108).
params:
  mains: 50 Hz
  common_mode: {default: 1 V, about: Its RMS.}
  device:      {default: 0, about: Which simulated device.}
  taps:        {default: 5, about: As in Fig. 2.}
  weighted:    {default: false, about: As in Fig. 2.}
inputs:
  ecg: {type: signal, unit: V, channels: all, about: "Leads I, II and V1 to V6, or any one lead."}
  coefficients: optional constant
blocks:
  calibrate:  {use: common_mode/fig2, device: $device, taps: $taps, weighted: $weighted}
  heart:      {use: electrode_potentials, ref: 112, in: ecg}
  analog:     {use: resample, in: heart, rate: 64 kHz}
  person:     {use: add_common_mode, ref: 102, in: analog, freq: $mains, level: $common_mode}
  electrodes: {use: electrode_impedance, ref: 104, in: person}
  circuits:   {use: analog_front_end, in: electrodes, seed: $device}
  adcs:       {use: mux_adc, in: circuits, rate: 32 kHz}
  filters:    {use: channel_filter, ref: 114, in: {coefficients: {first_of: [coefficients, calibrate]}}}
  to_8k:      {use: resample, rate: 8 kHz}
  vectors:    {use: lead_vectors, leads: standard}
  highpass:   {use: highpass, cutoff: 0.05 Hz, order: 1}
  lowpass:    {use: lowpass, cutoff: 150 Hz}
  to_500:     {use: resample, ref: 110, rate: 500 Hz}
chain: {from: adcs, through: [filters, to_8k, vectors, highpass, lowpass, to_500]}
outputs:
  leads: chain
example: {use: heart, rate: 1 kHz, duration: 2.5 s}
metrics:
  hum:  {use: hum_level, in: leads, freq: $mains}
  cmrr: {use: cmrr, in: filters, freq: $mains}
plots:
  signals:
    span: [500 ms, 2.5 s]
    panels:
      At one electrode: {traces: {RA: adcs}}
      Lead I: {traces: {I: leads}}
