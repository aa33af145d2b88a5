"""Per-sample loops, compiled by numba when first called and cached on disk."""

from __future__ import annotations

import gc
import logging
import os
import threading
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache, wraps
from pathlib import Path
from time import perf_counter
from types import FunctionType
from typing import Any, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from sigloom.runtime.contract.sources import loaded, loaded_digest
from sigloom.runtime.data.chunks import Array, read_only

P = ParamSpec("P")
R = TypeVar("R")


class _CompileClock(threading.local):
    """The seconds that this thread has spent importing numba, compiling, loading code, or waiting for numba's lock."""

    seconds = 0.0
    _depth = 0

    def start(self) -> None:
        if not self._depth:
            self._started = perf_counter()
        self._depth += 1

    def stop(self) -> None:
        if self._depth:  # a stop comes with no start if the listener was added while numba's lock was held
            self._depth -= 1
            self.seconds += 0 if self._depth else perf_counter() - self._started


compile_clock = _CompileClock()
#: Called whenever one of our kernels has to be compiled, because the cache lacks it.
when_compiling: ContextVar[Callable[[], None]] = ContextVar("when_compiling", default=lambda: None)
_setting_up = threading.Lock()
#: For each kernel, the function that gives its numba dispatcher.
_dispatchers: WeakKeyDictionary[Callable[..., Any], Callable[[], Any]] = WeakKeyDictionary()


def announcing_numba() -> Any:
    """Imports numba, set up to tell the user once when it compiles our code instead of loading it from the cache."""
    compile_clock.start()
    try:
        with _setting_up:  # without the lock, each channel's thread would add listeners and repeat the message
            return _numba_with_listeners()
    finally:
        compile_clock.stop()


@cache
def _numba_with_listeners() -> Any:
    import numba
    from numba.core import event

    class Timer(event.Listener):  # type: ignore[misc]
        def on_start(self, happening: Any) -> None:
            compile_clock.start()

        def on_end(self, happening: Any) -> None:
            compile_clock.stop()

    class CollectorPause(event.Listener):  # type: ignore[misc]
        """numba makes so many objects that Python's garbage collector would take a fifth of the time."""

        def on_start(self, happening: Any) -> None:
            were_enabled.append(gc.isenabled())
            gc.disable()

        def on_end(self, happening: Any) -> None:
            if were_enabled and were_enabled.pop():
                gc.enable()

    class Announcer(event.Listener):  # type: ignore[misc]
        has_spoken = False

        def on_start(self, happening: Any) -> None:
            module = happening.data["dispatcher"].py_func.__module__ or ""
            if module.startswith("sigloom."):  # and so not a loop's generated code
                when_compiling.get()()
            if not self.has_spoken and module.startswith("sigloom"):
                self.has_spoken = True
                logging.getLogger("sigloom").warning("Compiling, which takes up to a minute. Later runs reuse it.")

        def on_end(self, happening: Any) -> None:
            pass

    were_enabled: list[bool] = []  # compiling nests, and only one thread compiles at a time
    event.register("numba:compile", CollectorPause())
    event.register("numba:compile", Announcer())
    event.register("numba:compiler_lock", Timer())
    return numba


def cache_folder() -> Path:
    import platformdirs

    return Path(os.environ.get("SIGLOOM_CACHE") or platformdirs.user_cache_dir("sigloom"))


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` on its first call, so that commands that run no samples never import numba.

    It may call plain functions of its own module, which are compiled into it.
    """

    @cache
    def compiled() -> Any:
        numba = announcing_numba()
        from sigloom.runtime.contract.kernel_cache import jitted

        # Files that numba wrote beside the source would outlive an uninstall, and then hide an editable install.
        with _setting_up:
            chosen = numba.config.CACHE_DIR
            numba.config.CACHE_DIR = chosen or str(cache_folder() / "kernels")
            try:
                return jitted(_with_helpers(function))
            finally:
                numba.config.CACHE_DIR = chosen

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        result: R = compiled()(*args, **kwargs)
        return result

    _dispatchers[call] = compiled
    return call


def summed(total: float, term: float) -> float:
    """`total + term`. In a kernel, a loop of these may add its terms in any order, and so use vector instructions.

    The sum's last bits depend on where the loop starts and ends, so it suits only spans that don't follow the chunks.
    """
    return total + term


@cache
def _compiled_summed() -> Any:
    """numba's `fastmath` won't do: it leaks into the routines that kernels share, by the order of compiling."""
    from numba import float64
    from numba.extending import intrinsic

    def add(context: Any, builder: Any, signature: Any, terms: Any) -> Any:
        return builder.fadd(*terms, flags=["reassoc"])

    return intrinsic(lambda typing, total, term: (float64(float64, float64), add))


def as_input(array: Array) -> Array:
    """The array as blocks get their spans: contiguous and read-only. numba would compile again for any other form."""
    view: Array = read_only(np.ascontiguousarray(array))
    return view


def prepare_kernel(function: Callable[..., Any]) -> bool:
    """If `function` is a kernel, loads all the code that earlier runs compiled for it, and returns True."""
    if function not in _dispatchers:
        return False
    dispatcher = _dispatchers[function]()
    from sigloom.runtime.contract.kernel_cache import stored_signatures

    for signature in stored_signatures(dispatcher):
        dispatcher.compile(signature)
    return True


def _with_helpers(function: Any) -> Any:
    """A copy of `function` that calls compiled copies of the functions that it names.

    Only those of its own module count, because numba's cache notices a change in no other file.
    """
    import numba

    scope = dict(function.__globals__)
    for name in function.__code__.co_names:
        helper = scope.get(name)
        if helper is summed:
            scope[name] = _compiled_summed()
        elif isinstance(helper, FunctionType) and helper.__globals__ is function.__globals__ and helper is not function:
            scope[name] = numba.njit(inline="always", error_model="numpy")(_with_helpers(helper))
    copy = FunctionType(function.__code__, scope, function.__name__, function.__defaults__, function.__closure__)
    copy.__qualname__, copy.__kwdefaults__ = function.__qualname__, function.__kwdefaults__
    if function.__module__ in loaded:
        # numba names its cache after `__qualname__`, so a hash of the user's loaded code is added to it. numba itself
        # checks only the file on disk, which misses edits since loading and edits to imported constants.
        copy.__qualname__ += f"_{loaded_digest()[:16]}"
    return copy
