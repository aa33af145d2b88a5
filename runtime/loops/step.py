"""The base of blocks that work one sample at a time."""

from __future__ import annotations

from itertools import count
from typing import Any, ClassVar

import numpy as np

from sigloom.runtime.contract.block import Block, Context, Worker
from sigloom.runtime.data.chunks import Array
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.loops.code import Argument, Operand, Shape, StepShape
from sigloom.runtime.loops.stepping import Member, Stepping, arrays_in


class Step(Block):
    """A block that works one sample at a time, through static functions that numba compiles. It can sit in a loop.

    At each sample, every block's `output` is called once, and then every block's `update`. They get the inputs in the
    order of the ports: a number for a signal, an array for a frame, a tuple for a port that takes many, and None for
    one that is absent. They may call plain functions, which are compiled with them.

    A missing sample arrives as NaN. Return NaN for it, and keep it out of any memory that would hold it for ever.
    """

    can_loop: ClassVar[bool] = True

    def constants(self, context: Context) -> tuple[float, ...]:
        """The numbers that `output` and `update` get as `constants`."""
        return ()

    def memory(self, context: Context) -> Array | tuple[Array, ...]:
        """The state before the first sample."""
        return np.empty(0)

    @staticmethod
    def output(*args: Any, **kwargs: Any) -> Any:
        """`output(memory, constants, *inputs)`, without the inputs unless the block `feeds_through`.

        A frame may be a view of the memory, which must then stay as it is until the next sample.
        """
        raise NotImplementedError

    @staticmethod
    def update(*args: Any) -> None:
        """`update(memory, constants, *inputs)` advances the memory by one sample, unless `output` has done so."""

    def inspect(self, memory: Any, context: Context) -> None:
        """Called after each span, to raise a `BlockError` if the memory shows that something went wrong."""

    def start(self, context: Context) -> Worker:
        numbers = count()
        arguments: list[Argument] = []
        for port in self.inputs:
            wires = [] if port.name in context.constants else context.inputs.wires.get(port.name, ())
            sources = tuple(Operand(None, next(numbers)) for _ in wires)
            arguments.append((sources if port.many else sources[0]) if sources else None)
        kept = tuple((Operand(0, number), bool(wire.axis)) for number, wire in enumerate(context.outputs))
        shape = Shape((step_shape(self, tuple(arguments)),), next(numbers), kept)
        return Stepping(shape, [step_member(self, context)], scales=())


def step_shape(block: Step, arguments: tuple[Argument, ...], closes: tuple[int, ...] = ()) -> StepShape:
    return StepShape(arguments, len(block.outputs), block.feeds_through, block.update is not Step.update, closes)


def step_member(block: Step, context: Context) -> Member:
    memory, constants = block.memory(context), block.constants(context)
    if not all(isinstance(array, np.ndarray) for array in arrays_in(memory)):
        raise BlockError("`memory` must return a numpy array or a tuple of them, such as `np.zeros(1)`.")
    try:
        numbers = tuple(map(float, constants))
    except (TypeError, ValueError):
        raise BlockError(f"`constants` must return a tuple of plain numbers, and gives {constants!r}.") from None
    return Member(block, context, {"output": block.output, "update": block.update}, memory, numbers, block.inspect)
