"""Putting a set of results in a folder, replacing only what the folder's record says that sigloom wrote."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from sigloom.formats.file_names import folded
from sigloom.formats.moving import move_together, refuse_held
from sigloom.formats.staging import FOLDER_LOCK, locked, refuse_to_replace, scratch_in, spare_name
from sigloom.runtime.data.errors import OutputError, listing

#: The SHA-256 of each file that sigloom wrote in a folder, by its relative path. None where the hash is unknown.
Owned = Mapping[str, str | None]
#: The key under which a record stores its `Owned` mapping.
OWNED = "sha256"
#: Stands in for the hash of a file that is known to have changed since sigloom wrote it.
CHANGED = "changed"
#: A file this much newer than its record counts as edited. A generous allowance for writing one set of results.
LONGEST_DELIVERY_SECONDS = 60


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_record(file: Path) -> dict[str, Any]:
    """The JSON object in a record file, or an empty one if the file is missing or damaged."""
    with suppress(OSError, ValueError, RecursionError):
        if isinstance(record := json.loads(file.read_bytes()), dict):
            return record
    return {}


def owned_by(record: Mapping[str, Any]) -> dict[str, str | None]:
    hashes = record.get(OWNED)
    return {name: digest for name, digest in hashes.items() if _stays_inside(name)} if isinstance(hashes, dict) else {}


def owned_by_name(record: Path, names: Iterable[str]) -> dict[str, str | None]:
    """Makes an `Owned` from a record that lists names but no hashes, as the first release wrote.

    A file that is much newer than the record counts as changed.
    """
    owned: dict[str, str | None] = dict.fromkeys(filter(_stays_inside, names))
    for name in owned:
        with suppress(OSError, ValueError):
            delay = (record.parent / name).stat().st_mtime - record.stat().st_mtime
            owned[name] = CHANGED if delay > LONGEST_DELIVERY_SECONDS else None
    return owned


def _stays_inside(name: str) -> bool:
    path = PureWindowsPath(name)  # a Windows path splits at both kinds of slash
    return bool(path.parts) and not path.anchor and ".." not in path.parts


def refuse_foreign(folder: Path, names: Iterable[str], owned: Owned, inputs: Iterable[Path] = ()) -> None:
    """Refuse to write `names` over an input, or over a file that sigloom didn't write."""
    targets = {name: folder / name for name in names}
    refuse_to_replace(targets.values(), inputs)
    ours = [folder / name for name in owned]
    foreign = [name for name, target in targets.items() if os.path.lexists(target) and not _is_among(target, ours)]
    if foreign:
        them = "it" if len(foreign) == 1 else "them"
        raise OutputError(
            f"{folder} already holds {listing(foreign)}, and sigloom has no record of writing {them}. "
            f"Move {them} away, or write to another folder."
        )


def refuse_namesakes(folder: Path, names: Iterable[str]) -> None:
    """Refuse results that would be one file in `folder`, whose lock the caller must hold."""
    ignores_case = (folder / FOLDER_LOCK.upper()).exists()
    seen: dict[str, str] = {}
    for name in names:
        key = folded(name) if ignores_case else name
        if key in seen:
            both = listing(dict.fromkeys((seen[key], name)))
            raise OutputError(f"Two results would be one file in {folder}: {both}. Rename one in the graph.")
        seen[key] = name


def _is_among(file: Path, others: Iterable[Path]) -> bool:
    """Whether `file` is one of `others`, allowing for file systems that ignore case."""
    same_but_for_case = (other for other in others if folded(str(other)) == folded(str(file)))
    return any(
        other == file or (other.exists() and file.exists() and other.samefile(file)) for other in same_but_for_case
    )


@contextmanager
def delivery(record: Path, owned: Owned, inputs: Iterable[Path] = ()) -> Iterator[Delivery]:
    """A `Delivery` into the folder of the file `record`. The caller must read `owned` under that folder's lock."""
    with locked(record.parent), scratch_in(record.parent) as scratch:
        yield Delivery(record, scratch, owned, list(inputs))


class Delivery:
    """One set of results on its way into a folder.

    Write the files in `scratch`, then call `prepare`, then `publish`. Only `publish` changes the folder's results.
    """

    def __init__(self, record: Path, scratch: Path, owned: Owned, inputs: list[Path]) -> None:
        self.scratch, self._record, self._folder, self._inputs = scratch, record, record.parent, inputs
        self._earlier = {name: digest for name, digest in owned.items() if os.path.isfile(self._folder / name)}  # noqa: PTH113
        #: The hash of each new file.
        self.written: dict[str, str] = {}
        self._set_aside: dict[str, Path] = {}
        self._removed: list[str] = []
        self._left_in_place: dict[str, str | None] = {}

    def prepare(self, remove_leftovers: bool) -> list[str]:
        """Decide which earlier files to set aside, remove or leave. Returns notes that tell the user so."""
        names = sorted(path.relative_to(self.scratch) for path in self.scratch.rglob("*") if path.is_file())
        # A hidden folder holds a writer's own parts, which Windows may not yet have let it delete.
        results = (name for name in names if not name.parent.name.startswith("."))
        self.written = {name.as_posix(): sha256(self.scratch / name) for name in results}
        refuse_foreign(self._folder, self.written, self._earlier, self._inputs)
        targets = [self._folder / name for name in self.written]
        for name, digest in self._earlier.items():
            file = self._folder / name
            if _is_among(file, targets):
                if digest and sha256(file) not in (digest, self.written.get(name)):
                    self._set_aside[name] = spare_name(file)
            elif remove_leftovers and digest == sha256(file) and not any(map(file.samefile, self._existing_inputs())):
                self._removed.append(name)
            else:
                self._left_in_place[name] = digest
        return list(self._notes())

    def _existing_inputs(self) -> Iterator[Path]:
        return filter(Path.exists, self._inputs)

    def _notes(self) -> Iterator[str]:
        for name, spare in self._set_aside.items():
            yield f"{self._folder / name} had changed since sigloom wrote it, so it is kept as {spare.name}."
        if self._removed:
            yield f"Removed {listing(self._removed)} from {self._folder}, which belonged to the earlier results."
        if self._left_in_place:
            leftovers = listing(sorted(self._left_in_place))
            yield f"{self._folder} still holds {leftovers} from an earlier run, which this one doesn't write."

    def publish(self, record: Mapping[str, Any]) -> None:
        """Move the new files into the folder, or raise and leave it as it was.

        The record is saved before the move as well as after it, so that if the process is killed midway, the next
        run still knows that the files are sigloom's.
        """
        folder, scratch = self._folder, self.scratch
        refuse_held([self._record, *(folder / name for name in (*self._removed, *self.written))])
        unfinished = {**record, "unfinished": True, OWNED: self._earlier | dict.fromkeys(self.written)}
        finished = {**record, OWNED: self._left_in_place | self.written}
        moves = [
            *((folder / name, spare) for name, spare in self._set_aside.items()),
            (self._saved(unfinished, ".unfinished"), self._record),
            *((folder / name, scratch / f".{number}.removed") for number, name in enumerate(self._removed)),
            *((scratch / name, folder / name) for name in self.written),
            (self._saved(finished, ".finished"), self._record),
        ]
        try:
            for name in self.written:
                (folder / name).parent.mkdir(exist_ok=True)
            move_together(moves, scratch)
        finally:
            for name in (*self._removed, *self.written):
                for parent in PurePosixPath(name).parents[:-1]:
                    with suppress(OSError):  # rmdir removes the folder only if it is now empty
                        (folder / parent).rmdir()

    def _saved(self, record: Mapping[str, Any], name: str) -> Path:
        text = json.dumps(record, indent=2, ensure_ascii=False) + "\n"
        (self.scratch / name).write_text(text, "utf-8", "backslashreplace", newline="\n")
        return self.scratch / name
