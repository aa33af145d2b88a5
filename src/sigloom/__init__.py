"""Block diagrams that clean biosignals: compose in YAML, reorder and compare, draw."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from sigloom._old_homes import OldHomes

if TYPE_CHECKING:
    from sigloom.api import BatchResult, Graph, batch, compare, load, methods
    from sigloom.experiments.compare.comparison import Comparison
    from sigloom.experiments.live.stream import Stream
    from sigloom.experiments.run.offsets.aligning import align
    from sigloom.experiments.run.offsets.finding import find_offset
    from sigloom.experiments.run.offsets.offset import Offset
    from sigloom.experiments.run.single import Result
    from sigloom.formats import Recording, from_mne, from_pandas, read, read_events, to_mne, to_pandas, write
    from sigloom.formats.calibration import read_calibration, write_calibration
    from sigloom.runtime.contract.own_blocks import load_blocks
    from sigloom.runtime.data.errors import GraphError, InputError, OutputError, SigloomError
    from sigloom.runtime.data.values import Constant, Events, Frames, Mask, Signal

__all__ = [
    "BatchResult",
    "Comparison",
    "Constant",
    "Events",
    "Frames",
    "Graph",
    "GraphError",
    "InputError",
    "Mask",
    "Offset",
    "OutputError",
    "Recording",
    "Result",
    "SigloomError",
    "Signal",
    "Stream",
    "align",
    "batch",
    "compare",
    "find_offset",
    "from_mne",
    "from_pandas",
    "load",
    "load_blocks",
    "methods",
    "read",
    "read_calibration",
    "read_events",
    "to_mne",
    "to_pandas",
    "write",
    "write_calibration",
]

#: Searched in order, lightest first, so that the command line starts without numpy.
_HOMES = (
    "runtime.data.errors",
    "runtime.data.values",
    "formats",
    "formats.calibration",
    "runtime.contract.own_blocks",
    "api",
    "experiments.live.stream",
    "experiments.compare.comparison",
    "experiments.run.offsets.aligning",
)

sys.meta_path.append(OldHomes())


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version(__name__)
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f"{__name__}.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
