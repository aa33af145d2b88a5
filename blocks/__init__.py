"""The shipped blocks, general ones by operation and the rest by subject. Importing this package registers them all."""

import importlib
import pkgutil

#: The folders that hold blocks, in the order that lists show them.
SHELVES = (
    "math", "channels", "events", "tables", "filters", "envelopes", "spectra", "resampling", "repair", "gating",
    "adaptive", "wavelets", "metrics", "ecg/detection", "ecg/templates", "ecg/removal", "respiratory", "ventilation",
    "uterine", "motion", "hardware/frontend", "hardware/calibration", "simulators",
)  # fmt: skip

for _module in pkgutil.walk_packages(__path__, f"{__name__}."):
    importlib.import_module(_module.name)
