"""All that a block of your own needs. These names stay here, wherever their code moves."""

from sigloom.blocks.filters.recursive import RecursiveFilter
from sigloom.blocks.measures.metric import Metric
from sigloom.runtime.bases import Causal, Learning, Pointwise, Source, Step, Whole, Windowed
from sigloom.runtime.block import WHOLE, Block, Context, Inputs, Plan, Port, Seed, Worker
from sigloom.runtime.chunks import Marks
from sigloom.runtime.conformance import check_block
from sigloom.runtime.errors import BlockError
from sigloom.runtime.functions.decorator import block
from sigloom.runtime.kernels import kernel
from sigloom.runtime.quantities import Duration, Frequency, Level, Rate, Ratio
from sigloom.runtime.registry import register
from sigloom.runtime.windows import Reach, Window
from sigloom.runtime.wires import Axis, Column, WireType

__all__ = [
    "WHOLE", "Axis", "Block", "BlockError", "Causal", "Column", "Context", "Duration", "Frequency", "Inputs",
    "Learning", "Level", "Marks", "Metric", "Plan", "Pointwise", "Port", "Rate", "Ratio", "Reach", "RecursiveFilter",
    "Seed", "Source", "Step", "Whole", "Window", "Windowed", "WireType", "Worker", "block", "check_block", "kernel",
    "register",
]  # fmt: skip
