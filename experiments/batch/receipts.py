"""The proof that a recording is finished. It is written last, so a run that is cut short leaves none."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from sigloom.experiments.batch.layout import relative, write_json
from sigloom.experiments.provenance import sha256, versions
from sigloom.runtime.circuit import Circuit
from sigloom.runtime.language.document import plain

RECEIPT = ".done.json"


@dataclass(frozen=True)
class Receipt:
    #: The fingerprint of all that decides the results, but for the inputs' contents.
    method: str
    #: By each input's path from the folder: its SHA-256, and what the file system said of it.
    inputs: dict[str, tuple[str, str]]
    #: The size of each file written.
    written: dict[str, int]
    #: The file of each output that is a table.
    tables: dict[str, str]
    #: The rows of each output that is a table or events.
    counts: dict[str, int]
    warnings: list[str]
    duration: float
    run_time: float

    def save(self, folder: Path) -> None:
        write_json(folder / RECEIPT, asdict(self))


def valid_receipt(folder: Path, method: str, may_read_inputs: bool) -> Receipt | None:
    """The receipt in `folder`, if it still holds. An input that was touched must be read to see if it has changed."""
    try:
        receipt = Receipt(**json.loads((folder / RECEIPT).read_bytes()))
        sizes = {name: (folder / name).stat().st_size for name in receipt.written}
        if receipt.method != method or sizes != receipt.written:
            return None
        if all(_stamp(folder / path) == stamp for path, (_, stamp) in receipt.inputs.items()):
            return receipt
        if not may_read_inputs:
            return None
        now = input_marks([folder / path for path in receipt.inputs], folder)
        if [digest for digest, _ in now.values()] != [digest for digest, _ in receipt.inputs.values()]:
            return None
    except (OSError, ValueError, TypeError, AttributeError):
        return None
    receipt = replace(receipt, inputs=now)
    receipt.save(folder)
    return receipt


def input_marks(files: Iterable[Path], folder: Path) -> dict[str, tuple[str, str]]:
    stamps = {path: _stamp(path) for path in files}  # first, so that a change during the hashing shows next time
    return {relative(path, folder): (sha256(path), stamp) for path, stamp in stamps.items()}


def _stamp(path: Path) -> str:
    """With the time of the last change of status, which a copy that keeps the other time can't keep."""
    status = path.stat()
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def fingerprint(*things: object) -> str:
    return hashlib.sha256(json.dumps(things, default=repr).encode()).hexdigest()


def graph_fingerprint(circuit: Circuit) -> str:
    """Of a graph's files, of the edits made to it, and of the versions of the code that runs it."""
    parts = [
        (
            part.path,
            part.off,
            {name: plain(value) for name, value in sorted(part.params.items())},
            [(port.name, link.candidates) for port, link in part.links()],
        )
        for part in circuit.parts.values()
    ]
    return fingerprint(
        list(map(sha256, circuit.files)),
        {name: plain(parameter.value) for name, parameter in circuit.spec.params.items()},
        parts,
        [(pin, link.candidates) for pin, link in (*circuit.aliases.items(), *circuit.outputs.items())],
        versions(),
    )
