"""MATLAB files: up to version 7 through scipy, and 7.3, which is HDF5, through h5py."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from sigloom.formats.contents import Channel, Contents, Stream
from sigloom.formats.failures import parsing
from sigloom.formats.rates import written_rate
from sigloom.formats.readers.variables import Variables, contents_of

FORMAT = "MAT"


def read(path: Path, rate: Fraction | None) -> Contents:
    with parsing("a MAT file"):
        if scipy.io.matlab.matfile_version(path)[0] == 2:
            from sigloom.formats.readers.hdf5 import variables_of

            variables = variables_of(path)
        else:
            with warnings.catch_warnings(action="error"):  # scipy only warns of a variable that it can't read
                loaded = scipy.io.loadmat(path, appendmat=False)
            named = ((name, value) for name, value in loaded.items() if not name.startswith("__"))
            variables = {path: found for name, value in named for path, found in _flattened(name, value)}
        if {"data", "datastart", "dataend", "samplerate"} <= variables.keys():
            return _labchart(variables)
    return contents_of(FORMAT, variables, rate)


def _flattened(path: str, value: Any) -> Iterator[tuple[str, Any]]:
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


def _labchart(variables: Variables) -> Contents:
    """LabChart lays every channel of every block end to end in one vector."""
    data = np.ravel(variables["data"][...])
    starts, ends, rates = (np.atleast_2d(variables[key][...]) for key in ("datastart", "dataend", "samplerate"))
    contents = Contents("LabChart MAT", [])
    for place in zip(*np.nonzero(starts > 0), strict=True):
        values = data[int(starts[place]) - 1 : int(ends[place]), None].astype(float)
        if "scaleunits" in variables:
            values = (values + variables["scaleoffset"][place]) * variables["scaleunits"][place]
        unit = int(variables["unittextmap"][place]) if "unittextmap" in variables else 0
        name = variables["titles"][place[0]] + (f" block {place[1] + 1}" if starts.shape[1] > 1 else "")
        stream = Stream.of(values, written_rate(float(rates[place])))
        contents.channels.append(Channel(name, variables["unittext"][unit - 1] if unit > 0 else "", stream))
    if starts.shape[1] > 1:
        contents.warnings.append("Each LabChart block is a channel of its own, and starts at time 0.")
    return contents
