"""Running a Step block's two functions over a span, in compiled code."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from sigloom.runtime.chunks import Samples


class Stepping:
    def __init__(
        self, output: Callable[..., float], update: Callable[..., None], memory: Samples, constants: tuple[float, ...]
    ) -> None:
        self._functions = output, update
        self._memory = memory
        self._constants = constants

    def process(self, **spans: Samples) -> Samples:
        rows = np.column_stack(list(spans.values()))
        out = np.empty(len(rows))
        _loop(*self._functions, len(spans))(self._memory, self._constants, rows, out)
        return out

    def finish(self) -> None:
        return None


@cache
def _loop(output: Callable[..., float], update: Callable[..., None], arity: int) -> Any:
    import numba
    from numba.np.unsafe.ndarray import to_fixed_tuple

    give, advance = numba.njit(output), numba.njit(update)

    def loop(memory: Samples, constants: tuple[float, ...], rows: Samples, out: Samples) -> None:
        for n in range(len(rows)):
            inputs = to_fixed_tuple(rows[n], arity)
            out[n] = give(memory, constants, *inputs)
            advance(memory, constants, *inputs)

    return numba.njit(nogil=True)(loop)
