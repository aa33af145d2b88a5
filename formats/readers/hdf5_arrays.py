"""HDF5's data sets as arrays. A long one stays in its file, and only the slices that are asked for are read."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from sigloom.formats.changes import Snapshot, fetch_unchanged
from sigloom.formats.contents import as_samples, decoded
from sigloom.formats.failures import parsing
from sigloom.formats.named.variables import numbers_in
from sigloom.runtime.data.chunks import Array
from sigloom.runtime.data.errors import InputError
from sigloom.runtime.data.wires import MOST_CHANNELS

#: A data set that claims to be this many times larger than its file holds no real data, and could exhaust memory.
#: A practical limit, about ten times the best ratio of Deflate.
MOST_COMPRESSION = 10_000


@dataclass(frozen=True, eq=False)
class StoredArray:
    """A data set of numbers, or one field of it. Each read opens the file, so that it is never left locked."""

    snapshot: Snapshot
    name: str
    shape: tuple[int, ...]
    #: The shape of the pieces in which it is stored, each of which is read whole.
    chunks: tuple[int, ...]
    dtype: np.dtype[Any]
    field: str | None = None
    is_transposed: bool = False
    #: The gain and the offset that turn stored values into the stated unit.
    scale: tuple[float, float] | None = None

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def T(self) -> StoredArray:
        return replace(self, shape=self.shape[::-1], chunks=self.chunks[::-1], is_transposed=not self.is_transposed)

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self[:], dtype)

    def __getitem__(self, key: slice | tuple[slice, ...]) -> Array:
        slices = (*(key if isinstance(key, tuple) else [key]), *[slice(None)] * len(self.shape))[: len(self.shape)]

        def read() -> Iterator[Array]:
            with parsing("HDF5"), h5py.File(self.snapshot.path) as file:
                dataset = file[self.name].fields(self.field) if self.field else file[self.name]
                values = dataset[slices[::-1]].T if self.is_transposed else dataset[slices]
            yield _scaled(values, self.scale)

        (values,) = fetch_unchanged([self.snapshot], read)
        return values


@dataclass(frozen=True)
class Arrays:
    """Gives the data sets of one file, as it was when `snapshot` was taken."""

    snapshot: Snapshot

    @classmethod
    def of(cls, path: Path) -> Arrays:
        return cls(Snapshot.of(path.absolute()))

    def get(self, dataset: h5py.Dataset, field: str | None = None) -> Any:
        """A `StoredArray` if the data set holds more numbers than a setting could, and else its loaded values."""
        if dataset.external or dataset.is_virtual:
            raise InputError(f"Its data set {dataset.name} is kept in other files. Save it as one file.")
        if dataset.shape is None or dataset.attrs.get("MATLAB_empty"):
            return np.empty(0)
        if dataset.nbytes > MOST_COMPRESSION * self.snapshot.status.st_size:
            raise InputError(
                f"Its data set {dataset.name} claims a shape of {dataset.shape}, far more than the file holds."
            )
        dtype = dataset.dtype[field] if field else dataset.dtype
        is_real = dtype.kind in "fiub"
        scale = _scale_of(dataset) if is_real else None
        if not is_real or dataset.size <= MOST_CHANNELS:
            return _scaled(np.asarray(dataset.fields(field)[()] if field else dataset[()]), scale)
        chunks, dtype = dataset.chunks or (1,) * dataset.ndim, np.dtype(float) if scale else dtype
        return StoredArray(self.snapshot, dataset.name, dataset.shape, chunks, dtype, field, scale=scale)


def _scale_of(dataset: h5py.Dataset) -> tuple[float, float] | None:
    """NWB's rule, which other files borrow: a value in the stated unit is the stored one × conversion + offset."""
    gain, offset = (numbers_in(np.asarray(dataset.attrs.get(key, ()))) for key in ("conversion", "offset"))
    return (gain[0], offset[0] if len(offset) == 1 else 0.0) if len(gain) == 1 else None


def is_scaled(item: Any) -> bool:
    return isinstance(item, h5py.Dataset) and item.dtype.kind in "fiub" and _scale_of(item) is not None


def _scaled(values: Array, scale: tuple[float, float] | None) -> Array:
    return values if scale is None else np.asarray(as_samples(values) * scale[0] + scale[1])


def items_of(file: h5py.File) -> list[tuple[str, Any]]:
    """The file's groups and data sets, by dotted path. Links, which may lead to other files, are not followed."""
    names: list[str] = []
    file.visit(names.append)
    return [(name.replace(".", "_").replace("/", "."), file[name]) for name in names if not name.startswith("#")]


def text_of(value: object) -> str:
    return decoded(value) if isinstance(value, bytes) else str(value)
