"""What each shipped graph and experiment must do, in one module for each source.

`GRAPHS` holds each graph's claims. `EXPERIMENTS` holds each experiment's metric, its variants from the lowest score to
the highest as its source or its text claims, and the sweep to run.
"""

from helpers.claims import common_mode, ecg_gating, general, motion_artifact, siesc, uterine_emg

_MODULES = (common_mode, ecg_gating, general, motion_artifact, siesc, uterine_emg)
GRAPHS = {name: claims for module in _MODULES for name, claims in module.GRAPHS.items()}
EXPERIMENTS = {name: ranking for module in _MODULES for name, ranking in module.EXPERIMENTS.items()}
