title: Which gate?
source: EP 3 478 167 A1, claims 7 to 12
about: Each of the patent's ways to gate, and to reconstruct what was gated away.
graph: ecg_gating/fig3
set: {example.ectopic: 5 %}
variants:
  on_model:    {}
  on_signal:   {replace: {gate: ecg_gating/gate_on_signal}}
  on_ratio:    {replace: {gate: ecg_gating/gate_on_ratio}}
  on_fit:      {replace: {gate: {use: ecg_gating/gate_on_fit, in: {model: subtract.model, beats: subtract.beats}}}}
  capping:     {replace: {gate: ecg_gating/gate_capping}}
  zeros:       {set: {gate.reconstruct: zero}}
  interpolate: {set: {gate.reconstruct: interpolate}}
  rms_first:   {order: [gate.rms, gate.reconstruct]}
metrics:
  output_error:
    use: envelope_error
    label: The error of the gate's own output envelope, with its reconstruction.
    in: {found: gate.envelope, wanted: truth.emg}
seeds: 5
