"""Compiling generated code with numba, cached on disk under a name that changes whenever the code would.

numba caches only a function that has a file, and takes that file's date as proof that nothing it calls has changed.
"""

from __future__ import annotations

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

#: numba knows their functions itself.
LIBRARIES = ("builtins", "cmath", "math", "numba", "numpy", "scipy")


def compiled(source: str, functions: Mapping[str, Callable[..., Any]]) -> Any:
    """The function `run` of `source`, which calls `functions` by their names."""
    import numba

    from sigloom.runtime.loops.unowned import unowned

    facts = [source, numba.__version__, np.__version__, sys.version]
    facts += [fact for function in functions.values() for fact in _facts(function, set())]
    name = "sigloom_loop_" + hashlib.sha256("\0".join(facts).encode(errors="replace")).hexdigest()[:32]
    if name not in sys.modules:
        path, module = _saved(name, source), ModuleType(name)
        module.__file__ = str(path or name)
        vars(module).update({key: _inlined(function, {}) for key, function in functions.items()})
        vars(module)["unowned"] = unowned
        exec(compile(source, module.__file__, "exec"), vars(module))
        try:
            run = numba.njit(cache=bool(path), nogil=True, error_model="numpy")(module.run)
        except RuntimeError:  # the file is there, but numba can't write beside it
            run = numba.njit(nogil=True, error_model="numpy")(module.run)
        vars(module)["run"] = run
        sys.modules[name] = module  # where numba looks when it loads from its cache
    return sys.modules[name].run


def _saved(name: str, source: str) -> Path | None:
    """None where no file can be written, which costs time and nothing else."""
    import platformdirs

    path = Path(os.environ.get("SIGLOOM_CACHE") or platformdirs.user_cache_dir("sigloom"), f"{name}.py")
    try:
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as scratch:
                scratch.write(source)
            Path(scratch.name).replace(path)
    except OSError:
        return None
    return path.resolve()


def _is_ours(value: object) -> bool:
    return isinstance(value, FunctionType) and value.__module__.partition(".")[0] not in LIBRARIES


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _names(function: FunctionType) -> list[str]:
    return sorted({name for code in _codes(function.__code__) for name in code.co_names})


def _inlined(function: Any, done: dict[Any, Any]) -> Any:
    """`function` for numba, and so too each plain function that it calls."""
    import numba

    if not _is_ours(function):
        return function
    if function not in done:
        scope = dict(function.__globals__)
        twin = FunctionType(function.__code__, scope, function.__name__, function.__defaults__, function.__closure__)
        done[function] = numba.njit(forceinline=True, error_model="numpy")(twin)
        scope.update({name: _inlined(scope[name], done) for name in _names(function) if name in scope})
    return done[function]


def _facts(value: Any, seen: set[int], names: tuple[str, ...] = ()) -> Iterator[str]:
    """All that numba would freeze into compiled code: a function's instructions, and every value that they name."""
    value = getattr(value, "py_func", value)
    if isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, tuple):
        yield from (fact for item in value for fact in _facts(item, seen, names))
    elif isinstance(value, ModuleType):
        yield value.__name__
        if value.__name__.partition(".")[0] not in LIBRARIES:
            rest = tuple(name for name in names if name not in vars(value))
            yield from (fact for name in names if name not in rest for fact in _facts(vars(value)[name], seen, rest))
    elif not _is_ours(value):
        yield f"{value.__module__}.{value.__qualname__}" if isinstance(value, FunctionType) else repr(value)
    elif id(value) not in seen:
        seen.add(id(value))
        for code in _codes(value.__code__):
            constants = [constant for constant in code.co_consts if not isinstance(constant, CodeType)]
            yield repr((code.co_code, constants, code.co_names, code.co_varnames, code.co_argcount))
        used = tuple(_names(value))
        named = tuple(value.__globals__[name] for name in used if name in value.__globals__)
        closed = tuple(cell.cell_contents for cell in value.__closure__ or ())
        yield from _facts((named, closed, value.__defaults__), seen, used)
