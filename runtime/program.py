"""What the planner hands to the scheduler."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sigloom.runtime.block import Block, Inputs, Plan
from sigloom.runtime.errors import Where
from sigloom.runtime.wires import WireType


@dataclass(frozen=True)
class Tap:
    """A planned wire: an output of a node, or an input of the run."""

    #: A node's key, or an input's name.
    origin: str
    output: int
    type: WireType
    #: The most seconds by which it trails the run's inputs.
    latency: float = 0.0
    #: Converts its unit for the port that reads it.
    scale: float = 1.0


@dataclass(frozen=True)
class Node:
    """A planned block. Nodes with one key give the same results, whichever graph they are in, and so run once."""

    key: str
    name: str
    where: Where | None
    block: Block
    taps: Mapping[str, Sequence[Tap]]
    inputs: Inputs
    plan: Plan
    seed: tuple[int | str, ...]
