"""Loading what a block's code names, whether or not a rehearsal gets to run that code."""

from __future__ import annotations

import dis
import importlib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property, partial
from types import FunctionType, ModuleType

from sigloom.runtime.contract.block import Block
from sigloom.runtime.contract.kernels import prepare_kernel
from sigloom.runtime.contract.sources import loaded
from sigloom.runtime.loops.fingerprint import codes_in, names_in, package_of

#: The parts of the engine that blocks call. The rest is loaded by any run.
CALLED_BY_BLOCKS = ("sigloom.blocks", "sigloom.runtime.contract")


def preload(blocks: Iterable[Block]) -> None:
    """Follows the names in the blocks' code. It imports each module that they lead to, and prepares each kernel."""
    kinds = {type(block) for block in blocks}
    packages = {*map(package_of, kinds), *(name.partition(".")[0] for name in loaded)} - {"sigloom"}
    waiting: list[object] = [*kinds]
    seen: dict[int, object] = {}
    while waiting:
        value = waiting.pop()
        if id(value) not in seen:
            seen[id(value)] = value
            if not isinstance(value, type | FunctionType):
                waiting += _inside(value)
            elif package_of(value) in packages or (value.__module__ or "").startswith(CALLED_BY_BLOCKS):
                waiting += [*value.__bases__, *vars(value).values()] if isinstance(value, type) else _named_by(value)


def _inside(value: object) -> Iterable[object]:
    """The functions that a wrapper or a plain container holds."""
    match value:
        case staticmethod() | classmethod():
            return [value.__func__]
        case property():
            return [value.fget]
        case partial() | cached_property():
            return [value.func]
        case dict():
            return filter(callable, value.values())
        case tuple() | list():
            return filter(callable, value)
    return [vars(value)["__wrapped__"]] if "__wrapped__" in getattr(value, "__dict__", ()) else []


def _named_by(function: FunctionType) -> Iterator[object]:
    if prepare_kernel(function):
        return
    yield from _inside(function)
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # an empty cell
            yield cell.cell_contents
    names = names_in(function)
    found = [*(function.__globals__[name] for name in names if name in function.__globals__), *_imported_by(function)]
    modules: set[ModuleType] = set()
    while found:
        value = found.pop()
        if not isinstance(value, ModuleType):
            yield value
        elif value not in modules:
            modules.add(value)
            found += _attributes(value, names)


def _imported_by(function: FunctionType) -> Iterator[ModuleType]:
    for code in codes_in(function.__code__):
        for step in dis.get_instructions(code):
            if step.opname == "IMPORT_NAME":
                with suppress(Exception):  # the block meets the same error, if it ever gets there
                    yield importlib.import_module(step.argval)


def _attributes(module: ModuleType, names: Iterable[str]) -> Iterator[object]:
    """Those of `names` that a module has. Asking for one imports it, if it is a lazy part such as `scipy.signal`."""
    for name in set(names) & set(dir(module)):
        with suppress(Exception), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the name may be a deprecated one that the function uses for another thing
            getattr(module, name)
        yield vars(module).get(name)
