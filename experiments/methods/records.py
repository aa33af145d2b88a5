"""The methods paragraph of runs that are finished, from the statements in their records."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from sigloom.experiments.methods.paragraph import paragraph
from sigloom.experiments.methods.statements import Statement, several
from sigloom.experiments.run.provenance import RECORD
from sigloom.formats.names import printable
from sigloom.formats.ownership import read_record
from sigloom.runtime.data.errors import InputError

#: The paragraph's file, and the key of the statements in run.json.
METHODS, STATEMENTS = "methods.txt", "methods"


def stored_statements(folder: Path) -> list[Statement]:
    try:
        stored = read_record(folder / RECORD)[STATEMENTS]
        return [
            Statement(
                key=str(each["key"]), text=str(each["text"]), values={k: str(v) for k, v in each["values"].items()}
            )
            for each in stored
        ]
    except (LookupError, TypeError, AttributeError):
        if not (folder / RECORD).is_file():
            advice = "Name the folder of one run. For a batch, name its recordings' folders, or add --methods to it."
            raise InputError(f"There is no {RECORD} in {folder}. {advice}") from None
        raise InputError(f"{folder / RECORD} is damaged, or of a version that kept no methods. Run it again.") from None


def methods_of(runs: Mapping[str, Sequence[Statement]], left_out: int = 0) -> str:
    """`left_out` counts the recordings of the cohort that gave no results."""
    total = len(runs) + left_out
    opening = f"of {total:,} recordings, {len(runs):,}" if left_out else f"in all, {several(total, 'recording')}"
    opening += f" {'was' if len(runs) == 1 else 'were'} analysed"
    return paragraph({printable(name): each for name, each in runs.items()}, [opening] * (total > 1))


def write_methods(text: str, file: Path) -> None:
    file.write_text(f"{text}\n", "utf-8", "backslashreplace", newline="\n")
