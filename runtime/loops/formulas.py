"""Putting an `Elementwise` block in a loop, where its formula gets single samples in place of arrays."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from itertools import count
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from sigloom.runtime.contract.block import Context, Inputs
from sigloom.runtime.contract.elementwise import TRIALS, Elementwise, agree, trial_samples
from sigloom.runtime.contract.registry import is_shipped
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.loops.code import Argument, FormulaShape
from sigloom.runtime.loops.compiling import compiled
from sigloom.runtime.loops.fingerprint import names_in
from sigloom.runtime.loops.stepping import Member


def formula_shape(block: Elementwise, inputs: Inputs, ports: Mapping[str, Argument]) -> FormulaShape:
    constants = count()
    arguments = tuple(ports.get(name) or next(constants) for name in block.call(inputs)[1])
    in_a_gap = "False" if block.outputs[0].kind == "mask" else "nan"
    return FormulaShape(arguments, None if block.handles_gaps else in_a_gap)


def formula_member(block: Elementwise, context: Context) -> Member:
    function, arguments = block.call(context.inputs)
    wired = {name: value if np.ndim(value) else float(value) for name, value in context.constants.items()}
    streams = context.inputs.wires.keys() - wired.keys()
    constants = tuple(wired.get(name, value) for name, value in arguments.items() if name not in streams)
    if is_shipped(block):
        return Member(block, context, {"output": _shared_for_one_sample(function)}, (), constants)
    _check_same_when_compiled(block, context, function, {**arguments, **wired})
    return Member(block, context, {"output": _for_one_sample(function)}, (), constants)


def _check_same_when_compiled(block: Elementwise, context: Context, function: Any, fixed: Mapping[str, Any]) -> None:
    """Raises if the formula gives other numbers compiled by numba than it does on numpy arrays."""
    names = ", ".join(f"x{number}" for number in range(len(fixed)))
    single = compiled(f"def run({names}):\n    return output({names})\n", {"output": _for_one_sample(function)})
    try:
        with np.errstate(all="ignore"):
            on_arrays = function(*{**fixed, **trial_samples(block, context)}.values())
        one_by_one = [single(*{**fixed, **trial_samples(block, context, n)}.values()) for n in range(TRIALS)]
    except Exception:
        return  # a formula may be written for loops alone, and the loop reports one that can't be compiled
    if np.shape(on_arrays) == (TRIALS,) and not agree(on_arrays, one_by_one):
        raise BlockError(
            "its formula gives other numbers in a loop than on arrays. Write whole numbers as floats, as in 2.0, "
            "and multiply a comparison by 1.0 before adding it to another."
        )


def _where(condition: Any, chosen: Any, otherwise: Any) -> Any:
    return chosen if condition else otherwise


def _clip(value: Any, a_min: Any, a_max: Any) -> Any:
    if a_min is not None:
        value = np.maximum(value, a_min)
    if a_max is not None:
        value = np.minimum(value, a_max)
    return value


def _for_one_sample(formula: Any) -> Any:
    """A copy of `formula` that calls our `where` and `clip`, because numba's own need arrays or give them."""
    if not isinstance(formula, FunctionType):
        return formula
    names, stand_in = names_in(formula), ModuleType("numpy_for_one_sample")
    vars(stand_in).update({name: vars(np)[name] for name in names if name in vars(np)}, where=_where, clip=_clip)
    replacements = {id(np): stand_in, id(np.where): _where, id(np.clip): _clip}
    scope = {name: replacements.get(id(value), value) for name, value in formula.__globals__.items()}
    copy = FunctionType(formula.__code__, scope, formula.__name__, formula.__defaults__, formula.__closure__)
    copy.__qualname__ = formula.__qualname__
    return copy


#: Blocks of one kind then share a compiled formula. A user's is copied afresh, as its globals may have changed.
_shared_for_one_sample = lru_cache(_for_one_sample)
