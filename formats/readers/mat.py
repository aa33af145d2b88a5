"""MATLAB files: up to version 7 through scipy, and 7.3, which is HDF5, through h5py."""

from __future__ import annotations

import struct
import warnings
import zlib
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from sigloom.formats.contents import Contents
from sigloom.formats.failures import parsing
from sigloom.formats.named.channels import contents_of
from sigloom.formats.readers.mat_exports import export_in

# The codes of data types and array classes are those of the level 5 MAT-file format.
_MATRIX, _COMPRESSED = 14, 15
_ELEMENT_TYPES = {*range(1, 8), 9, *range(12, 19)}
#: The classes of character and numeric arrays, whose elements are flags, dimensions, a name, then the values.
_PLAIN_CLASSES = range(4, 16)


def read(path: Path, rate: Fraction | None) -> Contents:
    with parsing("a MAT file"):
        version = scipy.io.matlab.matfile_version(path)[0]
        if version == 1:
            _check_elements(path)
        if version == 2:
            from sigloom.formats.readers.hdf5 import variables_of

            variables = variables_of(path)
        else:
            with warnings.catch_warnings(action="error"):  # scipy only warns of a variable that it can't read
                loaded = scipy.io.loadmat(path, appendmat=False)
            named = ((name, value) for name, value in loaded.items() if not name.startswith("__"))
            variables = {path: found for name, value in named for path, found in _flattened(name, value)}
        if contents := export_in(variables):
            return contents
    return contents_of("MAT", variables, rate)


def _check_elements(path: Path) -> None:
    """Refuses a MAT file in which an element has a wrong type or size. scipy trusts both, and could crash."""
    content = memoryview(path.read_bytes())
    order = "<" if bytes(content[126:128]) == b"IM" else ">"

    def check(body: memoryview, padding: int) -> list[int]:
        position, kinds = 0, []
        while position + 8 <= len(body):
            kind, size = struct.unpack_from(f"{order}II", body, position)
            if kind >> 16:  # a small element, whose data fits in its tag
                kind, size = kind & 0xFFFF, 0
            inner = body[position + 8 : position + 8 + size]
            if kind not in _ELEMENT_TYPES or len(inner) < size:
                raise ValueError("an element has a wrong type or size")
            if kind == _COMPRESSED:
                check(memoryview(zlib.decompress(inner)), 1)
            elif kind == _MATRIX and size:
                parts = check(inner, 8)
                (flags,) = struct.unpack_from(f"{order}I", inner, 8)
                is_plain, is_complex = flags & 0xFF in _PLAIN_CLASSES, bool(flags & 0x800)
                needed = 5 if is_complex else 4  # the imaginary part is one more element
                if is_plain and (len(parts) < needed or {_MATRIX, _COMPRESSED} & set(parts)):
                    raise ValueError("an array lacks its values")
            kinds.append(kind)
            position += 8 + size + -size % padding
        return kinds

    check(content[128:], 1)


def _flattened(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The arrays and texts inside nested structures and cells, each with a path such as `trial2.emg`."""
    if not isinstance(value, np.ndarray) or isinstance(value, scipy.io.matlab.MatlabOpaque):
        return
    items = value.ravel() if value.dtype.kind in "OVU" else value
    if value.dtype.names:
        for number, item in enumerate(items, 1):
            for field in value.dtype.names:
                yield from _flattened(f"{path}{number if len(items) > 1 else ''}.{field}", item[field])
    elif value.dtype.kind == "U":
        yield path, [text.strip() for text in items.tolist()]
    elif value.dtype.kind != "O":
        yield path, value
    elif all(np.asarray(item).dtype.kind == "U" for item in items):
        yield path, ["".join(np.ravel(item)).strip() for item in items]
    else:
        for number, item in enumerate(items, 1):
            yield from _flattened(f"{path}{number}", item)
