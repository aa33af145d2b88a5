"""The worker that runs compiled code: one Step block, or the fused blocks of a loop."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from sigloom.runtime.contract.block import Block, Context
from sigloom.runtime.contract.registry import is_shipped
from sigloom.runtime.data.chunks import Array, empty
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.loops.code import Shape, source_of
from sigloom.runtime.loops.compiling import compiled
from sigloom.runtime.loops.growth import Growth

UNCOMPILABLE_STEP = (
    "numba can't compile `output` or `update`. Each is a static method of (memory, constants, *inputs) that uses only "
    "what numba supports, and `output` returns the sample."
)
UNCOMPILABLE_FORMULA = (
    "numba can't compile the formula for a loop, where each input is one number. Use arithmetic, comparisons, "
    "`np.where`, `np.clip` and numpy's elementwise functions, and no indexing or array methods."
)


@dataclass(frozen=True)
class Member:
    """One block's share of the compiled function."""

    block: Block
    context: Context
    #: What the generated code calls: "output" and, for a `Step`, "update".
    functions: Mapping[str, Callable[..., Any]]
    memory: Any
    constants: tuple[Any, ...]
    inspect: Callable[[Any, Context], None] = lambda memory, context: None
    #: A context manager that adds this block's name to a `BlockError` raised by its methods.
    blamed: Callable[[], AbstractContextManager[None]] = nullcontext


class Stepping:
    """Passes its spans to the compiled function by position, whatever their ports are called."""

    def __init__(self, shape: Shape, members: Sequence[Member], scales: Sequence[float]) -> None:
        self._members = members
        self._arguments = [each for member in members for each in (member.memory, member.constants)]
        self._arguments.append(np.array(scales, float))
        functions = {
            f"{name}{number}": function
            for number, member in enumerate(members)
            for name, function in member.functions.items()
        }
        self._run = compiled(source_of(shape), functions)
        self._kept = [empty(members[operand.step or 0].context.outputs[operand.number]) for operand, _ in shape.kept]
        self._done = self._last_gap = 0
        self._foreign = [member for member in members if not is_shipped(member.block)]
        self._missing_at_start = [_count_missing(member.memory) for member in self._foreign]
        self._growth = Growth() if shape.has_feedback else None

    def process(self, **spans: Any) -> tuple[Array, ...]:
        from numba.core.errors import NumbaError

        inputs = [np.ascontiguousarray(wire) for wire in _flat(spans.values())]
        outputs = tuple(np.empty((len(inputs[0]), *like.shape[1:]), like.dtype) for like in self._kept)
        try:
            diverged_at = self._run(*self._arguments, *inputs, *outputs)
        except NumbaError as error:
            suspects = self._suspects(clues=str(error))
            advice = UNCOMPILABLE_STEP if "update" in suspects[0].functions else UNCOMPILABLE_FORMULA
            _blame(suspects, f"{advice} numba says:\n{_gist(str(error))}")
        except IndexError:
            advice = "Check the size of what `memory` returns."
            _blame(self._suspects(), f"an index is out of bounds in `output` or `update`. {advice}")
        for member in self._members:
            with member.blamed():
                member.inspect(member.memory, member.context)
        if diverged_at >= 0:
            seconds = self._members[0].context.time_at(self._done + diverged_at)
            raise BlockError(f"its loop diverged, and overflowed at {seconds:.6g} s. Lower the gain round the loop.")
        for wire in inputs if self._foreign else ():
            if len(missing := np.nonzero(np.isnan(wire))[0]):
                self._last_gap = max(self._last_gap, self._done + int(missing[-1]) + 1)
        if self._growth:
            self._growth.add(inputs, outputs)
        self._done += len(inputs[0])
        return outputs

    def adopt(self, other: Stepping, numbers: Iterable[int]) -> None:
        """Takes over the memories of some members, from a worker of the same shape."""
        for number in numbers:
            own, given = (arrays_in(each._members[number].memory) for each in (self, other))
            for array, values in zip(own, given, strict=True):
                if array.flags.writeable:
                    array[...] = values

    def _suspects(self, clues: str = "") -> Sequence[Member]:
        """The blocks that may have failed in the compiled code.

        The user's blocks are suspected before shipped ones. If the error text `clues` names some, only they are
        returned.
        """
        suspects = self._foreign or self._members
        named = [each for each in suspects if any(f" {own.__qualname__} " in clues for own in each.functions.values())]
        return named or suspects

    def finish(self) -> None:
        if self._growth and (warning := self._growth.warning()):
            self._members[0].context.warn(warning)
        # NaN may rightly linger in a delay line. Only warn if more samples have passed since the last gap than all the
        # blocks' memories can hold.
        room = sum(array.size for member in self._members for array in arrays_in(member.memory))
        if not self._last_gap or self._done - self._last_gap <= room:
            return
        for member, at_start in zip(self._foreign, self._missing_at_start, strict=True):
            if _count_missing(member.memory) > at_start:
                member.context.warn(
                    "a gap has stayed in its memory, so its output may be missing from there on. "
                    "Have its step test for NaN before it changes the memory."
                )


def _blame(suspects: Sequence[Member], problem: str) -> NoReturn:
    # The class of a function's block is named "function as name".
    names = dict.fromkeys(type(each.block).__name__.partition(" as ")[0] for each in suspects)
    with suspects[0].blamed():
        raise BlockError(f"in {' or '.join(names)}, {problem}") from None


def arrays_in(memory: Any) -> list[Any]:
    return [array for part in memory for array in arrays_in(part)] if isinstance(memory, tuple) else [memory]


def _count_missing(memory: Any) -> int:
    return sum(int(np.count_nonzero(array != array)) for array in arrays_in(memory))


def _gist(complaint: str) -> str:
    """numba's error message, without its traceback through the generated code."""
    lines = complaint.partition("\nDuring:")[0].splitlines()
    return "\n".join(line for line in lines if line.strip() and not line.startswith("Failed in nopython"))


def _flat(spans: Any) -> Iterator[Array]:
    return (wire for span in spans for wire in (span if isinstance(span, list) else [span]))
