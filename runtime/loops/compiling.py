"""Compiling generated code with numba, cached on disk under a name that changes whenever the code would.

numba caches only a function that has a file, and takes that file's date as proof that nothing it calls has changed.
"""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from sigloom.runtime.contract.kernels import announcing_numba, cache_folder
from sigloom.runtime.contract.registry import is_shipped
from sigloom.runtime.loops.fingerprint import (
    LIBRARIES,
    Fingerprint,
    is_plain_function,
    names_in,
    package_of,
)


def compiled(source: str, functions: Mapping[str, Callable[..., Any]]) -> Any:
    """The function `run` of `source`, which calls `functions` by their names."""
    numba = announcing_numba()
    from sigloom.runtime.contract.kernel_cache import jitted
    from sigloom.runtime.loops.unowned import unowned

    # The hash covers `_inlined` and `jitted` too, since they decide how the code is compiled and stored.
    methods = (_inlined.__code__.co_code, jitted.__code__.co_code)
    fingerprint = Fingerprint(source, *methods, numba.__version__, np.__version__, sys.version, *functions.values())
    name = f"sigloom_loop_{fingerprint.digest}"
    if name not in sys.modules:
        path, module = None if fingerprint.opaque else _saved(name, source), ModuleType(name)
        module.__file__ = str(path or name)
        done: dict[Any, Any] = {}  # blocks of one kind share their compiled functions
        vars(module).update({key: _inlined(function, (), name, done) for key, function in functions.items()})
        vars(module).update(unowned=unowned, nan=np.nan, kept_alive=fingerprint.opaque)
        exec(compile(source, module.__file__, "exec"), vars(module))
        vars(module)["run"] = jitted(module.run, cached=bool(path))
        sys.modules[name] = module  # where numba looks when it loads from its cache
    return sys.modules[name].run


def _saved(name: str, source: str) -> Path | None:
    """Writes the source to the cache folder. Where that fails, it gives None, and the code is not cached."""
    path = cache_folder() / f"{name}.py"
    try:
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
                Path(scratch, path.name).write_text(source, "utf-8")
                Path(scratch, path.name).replace(path)
    except OSError:
        return None
    return path.resolve()


def _inlined(value: Any, names: tuple[str, ...], home: str, done: dict[Any, Any]) -> Any:
    """Returns a compiled copy of a plain function, with the functions that it calls compiled too.

    Given a module, it copies only the attributes in `names`.
    """
    import numba

    if isinstance(value, ModuleType) and package_of(value) not in LIBRARIES:
        if (value, names) not in done:
            module = done[value, names] = ModuleType(value.__name__)
            vars(module).update(
                {name: _inlined(vars(value)[name], names, home, done) for name in names if name in vars(value)}
            )
        return done[value, names]
    if not is_plain_function(value):
        return value
    if value not in done:
        scope, names = dict(value.__globals__), names_in(value)
        twin = FunctionType(value.__code__, scope, value.__name__, value.__defaults__, value.__closure__)
        # numba imports a function's module when it loads from its cache, and the user's may not be importable.
        twin.__module__ = home
        # Unchecked, a wrong index in a user's step would overwrite other memory, or crash Python.
        options = {"boundscheck": not is_shipped(value), "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        done[value] = numba.njit(forceinline=True, error_model="numpy", **options)(twin)
        scope.update({name: _inlined(scope[name], names, home, done) for name in names if name in scope})
    return done[value]
