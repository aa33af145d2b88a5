"""numba's cache on disk, made so that a damaged or full one costs a recompile and nothing else."""

from __future__ import annotations

import hashlib
import logging
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

from numba import njit

# The cache rests on numba's private parts. With a version that lacks any of them, code is compiled in each process.
try:
    from numba.core.caching import FunctionCache
    from numba.core.serialize import dumps
except ImportError:
    FunctionCache = object


def jitted(function: Callable[..., Any], cached: bool = True) -> Any:
    dispatcher = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if cached:
        # numba raises RuntimeError or OSError if it finds no folder to write to. AttributeError or TypeError means that
        # its private API has changed.
        with suppress(RuntimeError, OSError, AttributeError, TypeError):
            dispatcher._cache = _ForgivingCache(function)
    return dispatcher


def stored_signatures(dispatcher: Any) -> list[Any]:
    """The types of arguments for which the cache holds a function's code."""
    try:
        return [signature for signature, *_ in dispatcher._cache._cache_file.keys()]  # noqa: SIM118 - it is no dict
    except Exception:  # there is no cache, or its index is damaged
        return []


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _SealedFiles(self._cache_file, self._impl.locator.get_source_stamp())

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file may raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        try:
            super().save_overload(signature, code)
        except Exception as error:
            _say_once(f"Can't store the compiled code ({getattr(error, 'strerror', None) or error}).")


class _SealedFiles:
    """Stores code with a checksum, and with what it was compiled from.

    Damaged machine code would crash the process. And numba writes its index first, so after a failed write the index
    can point at the code of an older source.
    """

    def __init__(self, files: Any, source_stamp: object) -> None:
        self._files, self._source_stamp = files, source_stamp
        self.flush = files.flush

    def keys(self) -> list[Any]:
        return list(self._files._load_index())

    def save(self, key: object, code: object) -> None:
        packed = dumps((self._source_stamp, key, code))
        self._files.save(key, (hashlib.sha256(packed).digest(), packed))

    def load(self, key: object) -> Any:
        match self._files.load(key):
            case (checksum, bytes(packed)) if checksum == hashlib.sha256(packed).digest():
                source_stamp, own_key, code = pickle.loads(packed)
                return code if (source_stamp, own_key) == (self._source_stamp, key) else None
        return None


@cache
def _say_once(cause: str) -> None:
    fix = "Later runs will compile it again, unless SIGLOOM_CACHE names a folder that can take it."
    logging.getLogger("sigloom").warning("%s %s", cause, fix)
