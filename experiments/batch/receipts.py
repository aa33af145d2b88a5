"""Receipts, which prove that a recording is finished. One is written last, so an interrupted run leaves none."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TypedDict

from sigloom.experiments.batch.glance import GlanceRecord
from sigloom.experiments.batch.layout import RECEIPT, relative, write_json
from sigloom.experiments.run.versions import versions
from sigloom.formats.ownership import OWNED, Owned, owned_by, owned_by_name, read_record, sha256
from sigloom.runtime.contract.sources import loaded, loaded_digest
from sigloom.runtime.language.circuit import Circuit
from sigloom.runtime.language.document import plain

#: Each file's SHA-256 and `_stamp`, by its path relative to the results' folder.
FileStates = dict[str, tuple[str, str]]


class Output(TypedDict):
    """What the tidy table must know of a table, of events or of a number, beyond what a file shows."""

    kind: str
    file: str
    channels: list[str]
    #: The input that has those channels. Empty if none has.
    port: str
    #: The columns that hold times. With none, the output covers the whole run.
    times: list[str]
    #: The columns that hold a curve in each row, which a file spreads over many.
    curves: list[str]
    #: A constant's unit, and its number for each channel.
    unit: str
    values: list[float | None]


@dataclass(frozen=True)
class Receipt:
    #: A fingerprint of everything that affects the results, except the inputs' contents.
    method: str
    inputs: FileStates
    written: FileStates
    #: The file of each output that is a table, and of its summary by segment.
    tables: dict[str, str]
    #: The number of rows in each output that is a table or events.
    counts: dict[str, int]
    warnings: list[str]
    #: Those of the warnings that are only routine notes.
    routine: list[str]
    #: The longest input's length and the time that the run took, both in seconds.
    duration: float
    run_time: float
    outputs: dict[str, Output]
    #: The labels of the segments that the run reached. None if it had no segments.
    segments: list[str] | None
    glance: GlanceRecord

    def save(self, folder: Path) -> None:
        write_json(folder / RECEIPT, asdict(self))


def valid_receipt(folder: Path, method: str, may_read_files: bool) -> Receipt | None:
    """The receipt in `folder`, if its method and its files are unchanged.

    A file whose stamp has changed is hashed again if `may_read_files`, and otherwise makes the receipt invalid.
    Receipts of earlier releases lack fields, so they are never valid.
    """
    try:
        receipt = Receipt(**json.loads((folder / RECEIPT).read_bytes()))
        if receipt.method != method:
            return None
        states = receipt.inputs | receipt.written
        touched = [path for path, (_, stamp) in states.items() if _stamp(folder / path) != stamp]
        if not touched:
            return receipt
        if not may_read_files:
            return None
        for path in touched:
            [state] = file_states([folder / path], folder).values()
            if state[0] != states[path][0]:
                return None
            states[path] = state
    except (OSError, ValueError, TypeError, AttributeError):
        return None
    inputs, written = ({path: states[path] for path in paths} for paths in (receipt.inputs, receipt.written))
    receipt = replace(receipt, inputs=inputs, written=written)
    receipt.save(folder)
    return receipt


def method_in(folder: Path) -> object:
    return read_record(folder / RECEIPT).get("method")


def owned_by_receipt(folder: Path) -> Owned:
    """The results that the receipt lists, which may be replaced even if their run.json is gone."""
    written = read_record(folder / RECEIPT).get("written")
    try:
        return owned_by({OWNED: {name: digest for name, (digest, _) in dict(written or {}).items()}})
    except (TypeError, ValueError):
        return owned_by_name(folder / RECEIPT, written if isinstance(written, dict) else ())


def file_states(files: Iterable[Path], folder: Path) -> FileStates:
    stamps = {path: _stamp(path) for path in files}  # taken before hashing, so that a change during it shows next time
    return {relative(path, folder): (sha256(path), stamp) for path, stamp in stamps.items()}


def _stamp(path: Path) -> str:
    """A cheap sign of change: size, mtime and ctime. A copy can preserve mtime, but not ctime."""
    status = path.stat()
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def fingerprint(*things: object) -> str:
    return hashlib.sha256(json.dumps(things, default=repr).encode()).hexdigest()


def graph_fingerprint(circuit: Circuit) -> str:
    """A hash of a graph's files, the edits made to it, the versions of the packages, and the user's blocks."""
    parts = [
        (
            part.path,
            part.off,
            {name: plain(value) for name, value in sorted(part.params.items())},
            [(port.name, wire.candidates) for port, wire in part.input_wires()],
        )
        for part in circuit.parts.values()
    ]
    return fingerprint(
        list(map(sha256, circuit.files)),
        {name: plain(parameter.value) for name, parameter in circuit.spec.params.items()},
        parts,
        [(origin, wire.candidates) for origin, wire in (*circuit.aliases.items(), *circuit.outputs.items())],
        versions(),
        # only if the user has loaded blocks, so that other batches keep their fingerprints
        *([loaded_digest()] if loaded else []),
    )
