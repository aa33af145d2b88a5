"""The layout of a batch's folder. It is kept on disk, so that a recording keeps its folder as a cohort grows."""

from __future__ import annotations

import json
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, islice, takewhile
from pathlib import Path

from sigloom.formats.file_names import folded, portable
from sigloom.formats.ownership import OWNED, owned_by, owned_by_name, read_record, refuse_foreign
from sigloom.formats.staging import staged_file
from sigloom.runtime.data.errors import OutputError

INDEX, SUMMARY = ".batch.json", "summary.csv"
#: The file that lists a folder's finished files: the results in a recording's folder, or the tables in a batch's.
RECEIPT = ".done.json"
#: Leaves room for a numeric suffix within the 255 bytes that common file systems allow in a name.
MAX_NAME_BYTES = 200


def relative(path: Path, folder: Path) -> str:
    """`path` relative to `folder`, which is how paths are stored so that a project can move, even between systems."""
    real = os.path.join(os.path.realpath(path.parent), path.name)  # noqa: PTH118
    try:
        return Path(os.path.relpath(real, os.path.realpath(folder))).as_posix()
    except ValueError:  # Windows has no relative path to another drive
        return Path(real).as_posix()


def write_json(file: Path, content: object) -> None:
    with staged_file(file) as new:
        new.write_text(json.dumps(content, indent=1) + "\n", "ascii", newline="\n")


class Layout:
    def __init__(self, out: Path) -> None:
        self.out = out
        #: The name of each recording's folder, by the recording's path relative to `out`.
        self._folders: dict[str, str] = {}
        #: The hashes of the summary and the joined tables that were last written, by file name.
        self.tables: dict[str, str | None] = {}
        try:
            stored = json.loads((out / INDEX).read_bytes())
            self._folders = {Path(path).as_posix(): Path(name).name for path, name in stored["folders"].items()}
            self.tables = owned_by(read_record(out / RECEIPT)) or owned_by_name(out / INDEX, stored.get("tables", ()))
        except OSError:
            pass
        except (ValueError, LookupError, TypeError, AttributeError):
            raise OutputError(f"{out / INDEX} is damaged. Remove the folder {out}, or write to another.") from None

    def own_names(self) -> set[str]:
        return {*self._folders.values(), *self.tables}

    def refuse_to_replace(self, recordings: Sequence[Path]) -> None:
        refuse_foreign(self.out, [SUMMARY, *self.tables], self.tables, recordings)

    def folders_for(self, recordings: Sequence[Path]) -> dict[Path, list[Path]]:
        """Each recording's folders: one for each time that it is listed, and any more that it had before.

        A folder is named after the recording's stem, with parent names added where stems are the same.
        """
        # Avoid every name that exists already. Compare without case, as some file systems do.
        present = [path.name for path in self.out.iterdir()] if self.out.is_dir() else []
        taken = {folded(name) for name in (SUMMARY, *present, *self.own_names())}
        keys = {path: relative(path, self.out) for path in recordings}
        times = Counter(keys[path] for path in recordings)
        namesakes = defaultdict(list)
        for path in {key: path for path, key in keys.items()}.values():
            namesakes[folded(path.stem)].append(path)

        def claim(key: str, names: Iterator[str]) -> None:
            if key not in self._folders:
                self._folders[key] = next(name for name in names if folded(name) not in taken)
                taken.add(folded(self._folders[key]))

        for group in namesakes.values():
            depth = _distinguishing_depth(group)
            # Files in one folder, such as a.edf and a.csv, can be told apart only by their extensions.
            with_ending = len({_parents(path) for path in group}) < len(group)
            for path in group:
                claim(keys[path], _names(path, depth, with_ending))
        for key, wanted in times.items():
            for further in islice(_keys(key), 1, wanted):
                claim(further, (f"{self._folders[key]}-{number}" for number in count(2)))
        return {
            path: [self.out / self._folders[each] for each in takewhile(self._folders.__contains__, _keys(key))]
            for path, key in keys.items()
        }

    def save(self) -> None:
        if self.tables and not (self.out / RECEIPT).exists():  # the first release listed tables in the index
            write_json(self.out / RECEIPT, {OWNED: self.tables})
        write_json(self.out / INDEX, {"folders": self._folders})

    def table_name(self, name: str, new: Iterable[str] = ()) -> str:
        """`name`, prefixed with "all_" if the summary, a `new` table, a recording's folder or a user's file has it."""
        others = {path.name for path in self.out.iterdir()} - set(self.tables)
        taken = {folded(each) for each in (SUMMARY, *new, *others, *self._folders.values())}
        while folded(name) in taken:
            name = f"all_{name}"
        return name


def _keys(key: str) -> Iterator[str]:
    """The keys of a recording's folders in the index. No other recording can lie below a file."""
    yield key
    yield from (f"{key}/{number}" for number in count(2))


def _parents(path: Path) -> tuple[str, ...]:
    return Path(os.path.abspath(path)).parts[1:-1]  # noqa: PTH100 - unlike Path.absolute, it removes ".."


def _distinguishing_depth(paths: Sequence[Path]) -> int:
    folders = {_parents(path)[::-1] for path in paths}
    return next(depth for depth in count() if len({folder[:depth] for folder in folders}) == len(folders))


def _names(path: Path, depth: int, with_ending: bool) -> Iterator[str]:
    """Yields candidate names for a recording's folder, the best first."""

    def name(depth: int) -> str:
        parents = _parents(path)[-depth:] if depth else ()
        parts = (*parents, path.stem, path.suffix[1:] if with_ending else "")
        whole = "-".join(filter(None, parts)).encode(errors="replace")
        return portable(whole[-MAX_NAME_BYTES:].decode(errors="ignore").lstrip(".")) or "recording"

    yield name(depth)
    yield name(depth + 1)
    yield from (f"{name(depth)}-{number}" for number in count(2))
