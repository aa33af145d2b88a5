"""A hash of all that numba would freeze into compiled code: a function's instructions, and the values they name."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from sigloom.runtime.contract.registry import is_shipped

#: The packages whose functions numba implements itself.
LIBRARIES = ("builtins", "cmath", "math", "numba", "numpy", "scipy")
#: The types whose `repr` describes a value completely.
PLAIN = (int, float, complex, str, bytes, type(None), np.generic, np.dtype, np.ufunc)


def package_of(value: object) -> str:
    name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
    return (name or "").partition(".")[0]


def is_plain_function(value: object) -> bool:
    return isinstance(value, FunctionType) and package_of(value) not in LIBRARIES


def names_in(function: FunctionType) -> tuple[str, ...]:
    """The names of the globals and attributes that a function reads."""
    return tuple(sorted({name for code in codes_in(function.__code__) for name in code.co_names}))


def codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


class Fingerprint:
    def __init__(self, *values: Any) -> None:
        #: The values that can't be hashed, such as an enum or a vectorised function. Only their identity counts,
        #: which means nothing to another process, or once they are freed.
        self.opaque: list[object] = []
        self._seen: dict[tuple[int, tuple[str, ...]], int] = {}
        self.digest = hashlib.sha256("\0".join(self._facts(values, ())).encode(errors="replace")).hexdigest()[:32]

    def _facts(self, value: Any, names: tuple[str, ...]) -> Iterator[str]:
        """Text that describes `value`. For a module, only the attributes in `names` count."""
        value = getattr(value, "py_func", value)
        if isinstance(value, np.ndarray):
            yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        elif isinstance(value, tuple):
            yield f"{len(value)} {getattr(value, '_fields', '')}"
            yield from (fact for item in value for fact in self._facts(item, names))
        elif isinstance(value, PLAIN):
            yield repr(value)
        elif package_of(value) in LIBRARIES:
            yield f"{value.__module__}.{value.__qualname__}" if hasattr(value, "__qualname__") else repr(value)
        elif isinstance(value, ModuleType | FunctionType):
            yield from self._contents(value, names if isinstance(value, ModuleType) else names_in(value))
        else:
            self.opaque.append(value)
            yield f"object {id(value)}"

    def _contents(self, value: ModuleType | FunctionType, names: tuple[str, ...]) -> Iterator[str]:
        if (id(value), names) in self._seen:
            yield f"as before {self._seen[id(value), names]}"
            return
        self._seen[id(value), names] = len(self._seen)
        if isinstance(value, FunctionType):
            for code in codes_in(value.__code__):
                constants = [constant for constant in code.co_consts if not isinstance(constant, CodeType)]
                yield repr((code.co_code, constants, code.co_names, code.co_varnames, code.co_argcount))
            closed = tuple(cell.cell_contents for cell in value.__closure__ or ())
            yield from self._facts((is_shipped(value), closed, value.__defaults__), names)
        scope = vars(value) if isinstance(value, ModuleType) else value.__globals__
        yield from self._facts(tuple((name, scope[name]) for name in names if name in scope), names)
