"""Finding a cohort's recordings from files, folders, glob patterns and @LIST files."""

from __future__ import annotations

import glob
import os
import stat
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import filterfalse
from pathlib import Path

from sigloom.experiments.batch.beside import files_beside
from sigloom.experiments.batch.layout import Layout
from sigloom.experiments.batch.members import Member
from sigloom.experiments.compare import record as comparisons
from sigloom.experiments.run.provenance import RECORD, owned_files
from sigloom.formats.failures import reading
from sigloom.formats.file_names import folded
from sigloom.formats.options import ReadOptions
from sigloom.formats.readers import FORMATS
from sigloom.formats.readers.wfdb_header import header_of
from sigloom.runtime.data.errors import InputError, SigloomError, listing

ENDINGS = {".hea", ".csv", ".tsv", ".txt", *(ending for known in FORMATS for ending in known.endings)}


@dataclass(frozen=True)
class Cohort:
    recordings: list[Path]
    #: Notes for the user on files that were skipped.
    notes: list[str]

    def members(self, choices: Mapping[str, str], options: ReadOptions) -> list[Member]:
        return [Member(path, path.as_posix(), choices, options) for path in self.recordings]


def find_cohort(names: Sequence[str], choices: Mapping[str, str]) -> Cohort:
    """Each recording once, in the order given. A missing file is kept, so that it is reported as one failure."""
    search = _Search()
    found: dict[Path, Path] = {}
    for path in (path for name in names for path in search.expanded(name)):
        key = _identity(path)
        if key not in found or path.suffix == ".hea":  # a WFDB record is named by its header
            found[key] = path
    # A file that `--in` pairs with another recording is not a recording of its own.
    companions = {
        other for key, path in found.items() for other in map(_identity, files_beside(path, choices)) if other != key
    }
    recordings = [path for key, path in found.items() if key not in companions]
    if not recordings:
        raise InputError(f"Found no recordings in {listing(names)}. Name files, folders, a pattern or @LIST.")
    if not search.passed_over:
        return Cohort(recordings, [])
    endings = listing(sorted({path.suffix for path in search.passed_over}))
    note = f"Passed over {len(search.passed_over):,} file(s) ending in {endings}. To include them, use a pattern."
    return Cohort(recordings, [note])


def check_one_source(has_files: bool, has_sheet: bool) -> None:
    if has_files and has_sheet:
        raise InputError("The sheet names the recordings, in its column 'file'. Leave out the others, or the sheet.")


def matches(pattern: str) -> list[Path]:
    """The files and folders that a pattern matches, in the same order on every system.

    Hidden ones are left out, unless the pattern asks for names that start with a dot.
    """
    found = map(Path, glob.glob(pattern, recursive=True))  # noqa: PTH207 - it may be absolute
    return sorted((path for path in found if path.name.startswith(".") or not _is_hidden(path)), key=Path.as_posix)


def _identity(path: Path) -> Path:
    """A key that is the same for every spelling of a path, and for every file of a WFDB record."""
    with suppress(SigloomError, OSError, ValueError):  # a bad file is reported later, when it is read
        path = header_of(path) or path
    real = Path(os.path.realpath(path.parent), path.name)
    with suppress(OSError, ValueError):  # a disk that ignores case finds the same file under the folded name
        if os.path.samestat(real.lstat(), (caseless := Path(folded(str(real)))).lstat()):
            return caseless
    return real


def _is_hidden(path: Path) -> bool:
    """Whether a file is the system's or a program's own, as `._a.edf`, `$RECYCLE.BIN` and Excel's `~$a.xlsx` are."""
    if path.name.startswith((".", "~$")) or path.name.lower() in ("thumbs.db", "desktop.ini"):
        return True
    with suppress(OSError):
        return bool(getattr(path.lstat(), "st_file_attributes", 0) & stat.FILE_ATTRIBUTE_HIDDEN)
    return False


class _Search:
    def __init__(self) -> None:
        self.passed_over: list[Path] = []
        self._results_in = cache(_results_in)

    def expanded(self, name: str) -> list[Path]:
        if name.startswith("@") and not os.path.lexists(name):
            return [path for line in _lines(Path(name[1:])) for path in self._named(line)]
        return self._named(name)

    def _named(self, name: str) -> list[Path]:
        name = os.path.expanduser(name)  # noqa: PTH111 - it never raises
        if os.path.isdir(name):  # noqa: PTH112
            found = list(self._walked(Path(name), set()))
        elif not os.path.lexists(name) and glob.has_magic(name):
            found = []
            for path in matches(name):
                if path.is_dir():
                    found += self._walked(path, set())
                elif self._is_input(path):
                    found.append(path)
        else:
            return [Path(name)]
        if not found:
            raise InputError(f"Found no recordings in {name!r}. Check the path, or name the files.")
        return found

    def _walked(self, folder: Path, seen: set[Path]) -> Iterator[Path]:
        if folder.resolve() in seen:  # a symbolic link may form a cycle
            return
        seen.add(folder.resolve())
        with reading(folder):
            entries = sorted(filterfalse(_is_hidden, folder.iterdir()), key=Path.as_posix)
        for path in filter(self._is_input, entries):
            if os.path.isdir(path):  # noqa: PTH112
                yield from self._walked(path, seen)
            elif path.suffix.lower() in ENDINGS:
                yield path
            elif _identity(path).suffix != ".hea":
                self.passed_over.append(path)

    def _is_input(self, path: Path) -> bool:
        return path.name not in self._results_in(path.parent)


def _results_in(folder: Path) -> set[str]:
    """The names of the files that sigloom wrote in `folder` earlier, which must not be taken for recordings."""
    by_runs = owned_files(folder)
    names = {*Layout(folder).own_names(), *comparisons.owned_files(folder), *by_runs}
    return names | {RECORD} if by_runs else names


def _lines(file: Path) -> list[str]:
    with reading(file):
        content = file.read_bytes()
    # PowerShell's `>` writes UTF-16.
    is_utf16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = content.decode("utf-16", "replace") if is_utf16 else content.decode("utf-8-sig", "surrogateescape")
    if "\0" in text:
        raise InputError(f"{file} is not a list of paths. After @, name a text file with one path on each line.")
    lines = (line for line in map(str.strip, text.splitlines()) if line and not line.startswith("#"))
    # Explorer's "Copy as path" puts each path in quotes.
    return [line[1:-1] if len(line) > 2 and line[0] == line[-1] == '"' else line for line in lines]
