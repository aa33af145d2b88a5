"""The methods paragraph of a batch."""

from __future__ import annotations

from collections.abc import Sequence

from sigloom.experiments.batch.members import CONDITION, SUBJECT
from sigloom.experiments.batch.outcomes import Outcome
from sigloom.experiments.methods.records import methods_of, stored_statements
from sigloom.formats.names import printable


def cohort_methods(outcomes: Sequence[Outcome]) -> str:
    """Of the recordings that gave results, in this batch or an earlier one. Empty if none did."""
    done = [outcome for outcome in outcomes if outcome.receipt]
    runs = {name: stored_statements(outcome.folder) for name, outcome in zip(_names(done), done, strict=True)}
    return methods_of(runs, left_out=len(outcomes) - len(done)) if done else ""


def _names(outcomes: Sequence[Outcome]) -> list[str]:
    """What the study calls the recordings, if that tells them apart, and otherwise their folders' names."""
    for columns in ((SUBJECT,), (SUBJECT, CONDITION)):
        cells = [[outcome.member.copied.get(column, "") for column in columns] for outcome in outcomes]
        names = [printable("/".join(own)) for own in cells]
        names = [f"subject {name}" if name[:1].isdigit() else name for name in names]
        if all(map(all, cells)) and len(set(names)) == len(names):
            return names
    return [outcome.folder.name for outcome in outcomes]
