"""HDF5, through h5py: OpenSignals' layout, NWB's, MATLAB's, or any file of named arrays."""

from __future__ import annotations

import re
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from sigloom.formats.clocks import clock_in
from sigloom.formats.contents import Channel, ChannelGroup, Contents, Run
from sigloom.formats.counters import runs_from_counter
from sigloom.formats.failures import parsing
from sigloom.formats.named.channels import contents_of
from sigloom.formats.named.columns import ArrayColumn, columns_of, fetch_columns
from sigloom.formats.rates import written_rate
from sigloom.formats.readers.hdf5_arrays import Arrays, StoredArray, is_scaled, items_of, text_of
from sigloom.formats.readers.npy import variables_in
from sigloom.formats.readers.nwb import is_nwb, nwb_contents


def read(path: Path, rate: Fraction | None) -> Contents:
    with parsing("HDF5"):
        with h5py.File(path) as file:
            groups = {name: item for name, item in items_of(file) if isinstance(item, h5py.Group)}
            if devices := [group for group in groups.values() if "sampling rate" in group.attrs and "raw" in group]:
                return _opensignals(devices, Arrays.of(path))
            if is_nwb(file, groups):
                return nwb_contents(groups, Arrays.of(path), rate)
        variables = variables_of(path)
    return contents_of("HDF5", variables, rate)


def variables_of(path: Path) -> dict[str, Any]:
    """Every data set and attribute, by its path."""
    variables, arrays = dict[str, Any](), Arrays.of(path)
    with h5py.File(path) as file:
        for name, item in [("", file), *items_of(file)]:
            if isinstance(item, h5py.Dataset):
                variables |= _dataset_variables(name, item, arrays)
            for key in item.attrs:
                is_applied = key == "conversion" and is_scaled(item)
                if not is_applied and not key.startswith(("MATLAB_", "DIMENSION_", "REFERENCE_")):
                    found = _variables(f"{name}.{key}".lstrip("."), np.asarray(item.attrs[key]))
                    variables |= {
                        path: value for path, value in found.items() if np.size(value) == 1 or _is_text(value)
                    }
    return variables


def _is_text(value: Any) -> bool:
    return isinstance(value, list)


def _dataset_variables(name: str, dataset: h5py.Dataset, arrays: Arrays) -> dict[str, Any]:
    matlab, fields = text_of(dataset.attrs.get("MATLAB_class", "")), dataset.dtype.names
    if matlab == "char":
        rows = np.atleast_2d(np.asarray(arrays.get(dataset)).T).tolist()
        return {name: ["".join(map(chr, row)).strip() for row in rows] or [""]}
    found: dict[str, Any] = {}
    if h5py.check_ref_dtype(dataset.dtype):
        cells = [dataset.file[reference] for reference in arrays.get(dataset).ravel()]
        plain = [cell for cell in cells if isinstance(cell, h5py.Dataset) and not h5py.check_ref_dtype(cell.dtype)]
        for number, cell in enumerate(plain, 1):
            found |= _dataset_variables(f"{name}{number}", cell, arrays)
        return {name: ["".join(text) for text in found.values()]} if all(map(_is_text, found.values())) else found
    if matlab and not re.fullmatch(r"double|single|logical|u?int\d+", matlab):
        return {}  # an object, whose numbers only point into MATLAB's own tables
    if fields and fields != ("real", "imag"):
        for field in fields:
            found |= _variables(f"{name}.{field}", arrays.get(dataset, field))
        return found
    return _variables(name, arrays.get(dataset).T if matlab else arrays.get(dataset))


def _variables(name: str, array: Any) -> dict[str, Any]:
    if isinstance(array, StoredArray):
        return {name: array}
    if array.dtype.names == ("real", "imag"):
        return {name: array["real"] + 1j * array["imag"]}
    if array.dtype.kind == "O":
        return {name: list(map(text_of, array.ravel()))}
    return variables_in(name, array)


def _opensignals(devices: list[h5py.Group], arrays: Arrays) -> Contents:
    date, time = (str(devices[0].attrs.get(key, "")) for key in ("date", "time"))
    contents = Contents("OpenSignals HDF5", [], clock=clock_in(date, time))
    for device in devices:
        rate, raw = written_rate(float(device.attrs["sampling rate"])), device["raw"]
        counter, runs = arrays.get(raw["nSeq"]) if "nSeq" in raw else (), None
        if len(counter):
            counts = (block[:, 0] for block in fetch_columns([ArrayColumn(counter)], [0]))
            runs = runs_from_counter(counts, contents.warnings)
        for name in sorted((name for name in raw if name != "nSeq"), key=lambda name: (len(name), name)):
            values = arrays.get(raw[name])
            values = values.T if len(values) == 1 else values
            own_runs = runs if runs and len(counter) == len(values) else [Run(0, len(values))]
            group = ChannelGroup.seeking(rate, own_runs, partial(fetch_columns, columns_of(values)))
            contents.channels.append(Channel(name, "counts", group))
    return contents
