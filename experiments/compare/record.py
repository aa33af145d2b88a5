"""The record of what a comparison was of, and of the files that it wrote."""

from __future__ import annotations

import html
import os
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from sigloom.experiments.compare.experiment import Experiment
from sigloom.experiments.compare.figures import may_be_figure
from sigloom.experiments.compare.recordings import RecordingSource
from sigloom.experiments.run.provenance import same_graph
from sigloom.formats.ownership import owned_by, owned_by_name, read_record, refuse_foreign
from sigloom.runtime.data.shell import quoted

RECORD, FORMAT = ".compare.json", 1
FILES = ("metrics.csv", "differences.csv", "report.html")
FIGURES = "figures"
#: The first release wrote no record, so its files are recognised by its report's footer and by their names.
_FOOTER = re.compile(r'(?:<pre>([^<]*)</pre>\s*)?<p class="muted"><small>Made with sigloom ')
_FIGURE = re.compile(r"(differences|sweep-[\w.-]*|\d\d-[\w.-]*)\.(svg|pdf|png)")


def new_record(experiment: Experiment, recordings: Sequence[RecordingSource]) -> dict[str, Any]:
    choices = {_stored_path(recording.file): dict(recording.choices) for recording in recordings}
    return {"format": FORMAT, "graph": experiment.name or experiment.graph.name, "recordings": choices}


def _stored_path(file: Path | None) -> str:
    """The path relative to the current folder, like the default output folders, so that a project can move whole."""
    if file is None:
        return ""
    try:
        return Path(os.path.relpath(os.path.realpath(file))).as_posix()
    except ValueError:  # Windows has no relative path to another drive
        return file.as_posix()


def owned_files(folder: Path) -> dict[str, str | None]:
    if record := read_record(folder / RECORD):
        return owned_by(record)
    if not _report_footer(folder):
        return {}
    figures = [f"{FIGURES}/{path.name}" for path in folder.glob(f"{FIGURES}/*") if _FIGURE.fullmatch(path.name)]
    return owned_by_name(folder / FILES[-1], [*FILES, *figures])


def check_folder(folder: Path, experiment: Experiment, formats: Sequence[str], inputs: Iterable[Path]) -> None:
    """Raise now, before the comparison runs, if saving it would overwrite a file that sigloom doesn't own."""
    figures = [path.name for path in folder.glob(f"{FIGURES}/*") if may_be_figure(path, experiment, formats)]
    names = [*FILES, *(f"{FIGURES}/{name}" for name in figures)]
    if formats and (folder / FIGURES).is_file():
        names.append(FIGURES)
    refuse_foreign(folder, names, owned_files(folder), inputs)


def holds_other_comparison(
    folder: Path, experiment: Experiment, recordings: Sequence[RecordingSource], arguments: Iterable[str]
) -> bool:
    """Whether `folder` holds a comparison of another graph or of other recordings.

    `arguments` are the graph and the recordings as typed. With no record, they are sought in the report's command.
    """
    if record := read_record(folder / RECORD):
        wanted = new_record(experiment, recordings)
        same_recordings = _same_recordings(record.get("recordings"), wanted["recordings"])
        return not (same_recordings and same_graph(record.get("graph"), wanted["graph"]))
    if footer := _report_footer(folder):
        command = html.unescape(footer[1] or "")
        # The first release quoted for sh alone.
        return not all(any(f" {q(word)} " in f"{command} " for q in (quoted, shlex.quote)) for word in arguments)
    return False


def _same_recordings(stored: Any, wanted: Mapping[str, Mapping[str, str]]) -> bool:
    """Whether both have the same files and channels. An input that only one of them feeds is ignored."""
    try:
        choices = ((stored[file].get(port, choice), choice) for file in wanted for port, choice in wanted[file].items())
        return set(stored) == set(wanted) and all(then == now for then, now in choices)
    except (TypeError, AttributeError):
        return False


def _report_footer(folder: Path) -> re.Match[str] | None:
    with suppress(OSError):
        return _FOOTER.search((folder / FILES[-1]).read_text("utf-8", "replace"))
    return None
