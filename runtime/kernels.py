"""Per-sample loops, compiled by numba when first called and cached on disk."""

from __future__ import annotations

import logging
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")


@cache
def announcing_numba() -> Any:
    """numba, set to say once that it is compiling our code, which it does only when its cache has no copy."""
    import numba
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        has_spoken = False

        def on_start(self, happening: Any) -> None:
            if not self.has_spoken and (happening.data["dispatcher"].py_func.__module__ or "").startswith("sigloom"):
                self.has_spoken = True
                logging.getLogger("sigloom").warning("Compiling, which takes up to a minute. Later runs reuse it.")

        def on_end(self, happening: Any) -> None:
            pass

    event.register("numba:compile", Announcer())
    return numba


def brief_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that keeps the GIL, since winning it back from another thread takes longer than its work."""
    return kernel(function, nogil=False)


def kernel(function: Callable[P, R], nogil: bool = True) -> Callable[P, R]:
    """Compile `function` on its first call, so that commands that run no samples never import numba.

    One kernel can't call another: nest its helpers inside it.
    """

    @cache
    def compiled() -> Any:
        numba = announcing_numba()
        try:
            return numba.njit(cache=True, nogil=nogil, error_model="numpy")(function)
        except RuntimeError:  # numba found no folder to cache in, which costs time and nothing else
            return numba.njit(nogil=nogil, error_model="numpy")(function)

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        result: R = compiled()(*args, **kwargs)
        return result

    return call
