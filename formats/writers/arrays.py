"""NPZ and MAT: the values as `data`, with small variables beside them that say what they are."""

from __future__ import annotations

import os
import struct
import zipfile
from typing import Any

import numpy as np

from sigloom.formats.writers.spooled import SpooledWriter
from sigloom.runtime.data.errors import OutputError
from sigloom.runtime.data.wires import WireType

#: MATLAB loads at most 2 GB of one variable from a version 5 file. This leaves room for the variable's header.
MOST_MAT_BYTES = 2**31 - 1024
#: The codes of data types, and of the array class `double`, in the level 5 MAT-file format.
_MATRIX, _INT8, _INT32, _UINT32, _DOUBLE, _DOUBLE_CLASS = 14, 1, 5, 6, 9, 6


class NpzWriter(SpooledWriter):
    keeps_start = True

    def finish(self) -> None:
        kind = np.dtype(bool if self.wire.kind == "mask" else "<f8")
        header = {"descr": kind.str, "fortran_order": False, "shape": self.whole_shape}
        with zipfile.ZipFile(self.path, "w") as archive:
            with archive.open("data.npy", "w", force_zip64=True) as file:
                np.lib.format.write_array_header_1_0(file, header)
                for block in self.spool.blocks():
                    file.write(block.astype(kind).tobytes())
            for name, value in _description(self.wire).items():
                with archive.open(f"{name}.npy", "w") as file:
                    np.lib.format.write_array(file, np.asarray(value), allow_pickle=False)


class MatWriter(SpooledWriter):
    """Writes a MAT file. scipy writes the small variables, and `data` is appended here in blocks.

    scipy can write an array only if all of it is in memory.
    """

    keeps_start = True

    def finish(self) -> None:
        import scipy.io

        rows, size = len(self.spool), 8 * len(self.spool) * self.spool.width
        if size > MOST_MAT_BYTES:
            raise OutputError(f"{self.path.name} would pass MAT's limit of 2 GB a variable. Write NPZ or Parquet.")
        described = _description(self.wire) | {"channels": np.array(self.wire.channels, object)}
        head = b"".join(
            (
                _element(_UINT32, struct.pack("=II", _DOUBLE_CLASS, 0)),
                _element(_INT32, np.array([rows, *self.shape], np.int32).tobytes()),
                _element(_INT8, b"data"),
                struct.pack("=II", _DOUBLE, size),
            )
        )
        scipy.io.savemat(str(self.path), described, appendmat=False)
        with self.path.open("r+b") as file:
            file.seek(0, os.SEEK_END)
            file.write(struct.pack("=II", _MATRIX, len(head) + size) + head)
            start, done = file.tell(), 0
            order = np.arange(self.spool.width).reshape(self.shape).ravel(order="F")
            for block in self.spool.blocks():
                for index, column in enumerate(order.tolist()):
                    file.seek(start + 8 * (index * rows + done))
                    file.write(block[:, column].tobytes())
                done += len(block)


def _element(kind: int, content: bytes) -> bytes:
    return struct.pack("=II", kind, len(content)) + content + bytes(-len(content) % 8)


def _description(wire: WireType) -> dict[str, Any]:
    described: dict[str, Any] = {"channels": wire.channels, "unit": wire.unit}
    if wire.kind != "constant":
        described |= {"rate": float(wire.rate), "rate_fraction": str(wire.rate), "start": wire.start}
    if wire.axis:
        described |= {"axis_name": wire.axis.name, "axis_values": wire.axis.values, "axis_unit": wire.axis.unit}
    return described
