"""The page for quality control of a batch: a row for each recording, worst first."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import quote

from sigloom.experiments.batch.glance import GlanceRecord, Tally, share_of
from sigloom.experiments.batch.outcomes import Outcome
from sigloom.experiments.methods.statements import several
from sigloom.experiments.run.provenance import RECORD

QUALITY = "quality.html"
STATUSES = ("failed", "not run", "ok")
#: The most warnings, and the most channels of one table, that a row shows at first. Practical choices.
MOST_WARNINGS, MOST_CHANNELS = 4, 4
#: In the ranking, having warnings weighs as much as this share of bad rows. A wrong run's rows may look good.
WARNING_COST = 0.2


@dataclass(frozen=True)
class Row:
    name: str
    #: One of `STATUSES`.
    status: str
    reason: str = ""
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    glance: GlanceRecord | None = None
    #: The name of the recording's folder, beside the page, and of the files in it.
    folder: str = ""
    files: Sequence[str] = ()
    #: The recording's own cells of a sheet, such as its subject.
    cells: Mapping[str, str] = field(default_factory=dict)

    @property
    def share(self) -> float | None:
        """The lowest share of good rows in any table and channel."""
        return min((share for share in map(share_of, self._tallies) if share is not None), default=None)

    @property
    def is_judged(self) -> bool:
        return any(tally["good"] is not None for tally in self._tallies)

    @property
    def _tallies(self) -> list[Tally]:
        return self.glance["tallies"] if self.glance else []

    @property
    def counts(self) -> list[str]:
        """A line for each table's worst channels."""
        lines = []
        for output in dict.fromkeys(tally["output"] for tally in self._tallies):
            own = [tally for tally in self._tallies if tally["output"] == output]
            if not any(tally["rows"] for tally in own):
                lines.append(f"{output}: none found")
                continue
            own.sort(key=lambda tally: 2 if (share := share_of(tally)) is None else share)
            lines += [_counted(tally, is_alone=len(own) == 1) for tally in own[:MOST_CHANNELS]]
            lines += [f"and {several(len(own) - MOST_CHANNELS, 'more channel')}"] * (len(own) > MOST_CHANNELS)
        return lines

    @property
    def caption(self) -> str:
        assert self.glance
        (start, end), marked, left_out = self.glance["span"], self.glance["marked"], self.glance["channels_left_out"]
        text = " to ".join(f"{round(time, 1 if end - start >= 10 else 3):,.10g}" for time in (start, end)) + " s"
        text += f". Marks: {marked}" if marked else ""
        return text + (f". {several(left_out, 'more channel')} not shown" if left_out else "")

    @property
    def links(self) -> dict[str, str]:
        """The addresses of the recording's plots and record, by their names."""
        shown = [file for file in self.files if file.endswith(".png") or file == RECORD]
        return {file: f"./{quote(os.fsencode(f'{self.folder}/{file}'))}" for file in shown}


def quality_page(outcomes: Sequence[Outcome]) -> bytes:
    """The page, which holds nothing that changes when a batch is resumed or repeated."""
    import jinja2

    rows = list(map(_row, outcomes))
    ran = [row for row in rows if row.status == "ok"]
    # What every recording is warned of tells none apart, so it is said once.
    shared = [text for text in ran[0].warnings if all(text in row.warnings for row in ran)] if len(ran) > 1 else []
    rows = [replace(row, warnings=[text for text in row.warnings if text not in shared]) for row in rows]
    statuses = Counter(row.status for row in rows)
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["percent"] = _percent
    page = environment.get_template(QUALITY).render(
        rows=sorted(rows, key=_rank),
        shared=shared,
        total=several(len(rows), "recording"),
        counts=", ".join(f"{statuses[status]:,} {status}" for status in STATUSES if statuses[status]),
        most_warnings=MOST_WARNINGS,
    )
    return page.encode(errors="backslashreplace")  # a file's name may hold bytes that are no text


def _row(outcome: Outcome) -> Row:
    row = Row(outcome.name, outcome.status, outcome.reason, cells=outcome.member.copied)
    if not (receipt := outcome.receipt):
        return row
    files, warnings = list(receipt.written), [text for text in receipt.warnings if text not in receipt.routine]
    row = replace(row, warnings=warnings, notes=receipt.routine)
    return replace(row, glance=receipt.glance, folder=outcome.folder.name, files=files)


def _rank(row: Row) -> tuple[int, float, int]:
    share = 1 if row.share is None else row.share
    return STATUSES.index(row.status), share - WARNING_COST * bool(row.warnings), -len(row.warnings)


def _counted(tally: Tally, is_alone: bool) -> str:
    name = tally["output"] if is_alone else f"{tally['output']} in {tally['channel']}"
    if not tally["rows"]:
        return f"{name}: none found"
    return (
        f"{name}: {tally['rows']:,} found"
        if tally["good"] is None
        else f"{name}: {tally['good']:,} of {tally['rows']:,}"
    )


def _percent(share: float) -> str:
    """Rounded down, so that 100% means all."""
    return f"{math.floor(round(100 * share, 6))}%"
