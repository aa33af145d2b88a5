title: Where does the notch belong?
source: EP 3 478 167 A1, Figs. 5, 6 and 7
about: >
  The patent puts the notch between the subtraction and the gate (fig5). With no notch the hum stays (fig6).
  With the notch first, each heartbeat makes it ring, and the gate closes on the ringing (fig7).
  hum_free keeps the patent's order, and builds the model from the signal less its hum.
graph: ecg_gating/fig3
set: {gate.threshold: 2}  # shows the patent's effect best
variants:
  fig5: {}
  fig6: {drop: [notch]}
  fig7: {order: [notch, subtract, gate]}
  hum_free: {set: {subtract.hum_free: true}}
seeds: 5
