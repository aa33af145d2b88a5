"""Per-sample loops, compiled by numba when first called and cached on disk."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` on its first call, so that commands that run no samples never import numba.

    One kernel can't call another: nest its helpers inside it.
    """

    @cache
    def compiled() -> Any:
        import numba

        try:
            return numba.njit(cache=True, nogil=True, error_model="numpy")(function)
        except RuntimeError:  # numba found no folder to cache in, which costs time and nothing else
            return numba.njit(nogil=True, error_model="numpy")(function)

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        result: R = compiled()(*args, **kwargs)
        return result

    return call
