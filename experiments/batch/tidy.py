"""The tidy table: a row for each subject, condition and channel, and a column for each measure of each output."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sigloom.experiments.batch.channels import Channels, common_names, main_channels
from sigloom.experiments.batch.members import CHANNEL, CONDITION, SUBJECT, Member
from sigloom.experiments.batch.outcomes import Outcome, one_line
from sigloom.experiments.batch.receipts import Output
from sigloom.experiments.batch.tables import apart_from, in_one_unit, read_table
from sigloom.experiments.run.segments import BOTH, SEGMENT
from sigloom.formats.names import from_text, heading, split_heading
from sigloom.runtime.data.chunks import Array
from sigloom.runtime.data.errors import listing

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

TIDY = "tidy.csv"
#: The condition of a recording that has neither segments nor a cell that names one.
WHOLE = "all"
#: Ends the name of an output that covers the whole run, where it stands beside the measures of one segment.
OVERALL = "_overall"


class _Key(NamedTuple):
    """Recordings are pooled only if the sheet says the same of them, so that two visits never become one row."""

    subject: str
    condition: str
    #: Only if the sheet names the condition as well.
    segment: str
    channel: str
    copied: tuple[tuple[str, str], ...]
    #: Tells apart rows of a sheet that say the same of the same samples.
    sheet_row: int | None = None


class _Part(NamedTuple):
    """What one recording gives to one row."""

    recording: int
    segment: str | None
    #: The channel's name in the recording, and its place among the recording's channels.
    channel: str
    place: int | None


@dataclass
class _Recording:
    outcome: Outcome
    outputs: Mapping[str, Output]
    segments: Sequence[str] | None

    @cached_property
    def channels(self) -> tuple[str, ...]:
        return main_channels(self.outputs)

    @property
    def port(self) -> str:
        ports = (output["port"] for output in self.outputs.values() if tuple(output["channels"]) == self.channels)
        return next(ports) or CHANNEL

    def channel_in(self, output: str, part: _Part) -> str | None:
        """The output's channel for a row. One channel, such as a flow's, stands beside each of several muscles."""
        channels = self.outputs[output]["channels"]
        if part.channel in channels:
            return part.channel
        if len(channels) == 1:
            return channels[0]
        return channels[part.place] if part.place is not None and len(channels) == len(self.channels) else None

    def frame(self, output: str) -> pl.DataFrame:
        import polars as pl

        about = self.outputs[output]
        if about["kind"] == "constant":
            values = pl.Series(heading("value", about["unit"]), about["values"], pl.Float64)
            return pl.DataFrame([pl.Series(CHANNEL, about["channels"]), values])
        return read_table(self.outcome.folder / about["file"])


def tidy_table(outcomes: Sequence[Outcome]) -> tuple[pd.DataFrame | None, list[str]]:
    """The table of the finished recordings, and notes on it. None if no output is a table, events or a number."""
    import pandas as pd

    recordings = [
        _Recording(outcome, outcome.receipt.outputs, outcome.receipt.segments)
        for outcome in outcomes
        if outcome.receipt and outcome.receipt.outputs
    ]
    rows, notes = _rows(recordings)
    if not rows:
        return None, notes
    measures: dict[str, Any] = {}
    for output in dict.fromkeys(name for recording in recordings for name in recording.outputs):
        measures.update(_measured(output, recordings, list(rows.values())))
    leading = {
        SUBJECT: [key.subject for key in rows],
        CONDITION: [key.condition for key in rows],
        **({SEGMENT.name: [key.segment for key in rows]} if any(key.segment for key in rows) else {}),
        CHANNEL: [key.channel for key in rows],
    }
    origins = {
        "file": [_listed([recordings[part.recording].outcome.member.name for part in each]) for each in rows.values()],
        "recorded_as": [_listed([part.channel for part in each]) for each in rows.values()],
    }
    names = apart_from({*leading, *origins, *measures}, dict(next(iter(rows)).copied))
    copied = {name: [dict(key.copied)[each] for key in rows] for each, name in names.items()}
    return pd.DataFrame(leading | copied | origins | measures), notes


def _listed(names: Sequence[str]) -> str:
    return one_line(" | ".join(dict.fromkeys(names)))


def _rows(recordings: Sequence[_Recording]) -> tuple[dict[_Key, list[_Part]], list[str]]:
    names, notes = common_names(
        {
            index: Channels(each.port, each.channels, each.outcome.member.channel_names, each.outcome.name)
            for index, each in enumerate(recordings)
        }
    )
    rows: dict[_Key, list[_Part]] = defaultdict(list)
    for index, recording in enumerate(recordings):
        member = recording.outcome.member
        subject, stated = member.copied.get(SUBJECT) or one_line(member.name), member.copied.get(CONDITION, "")
        copied = tuple(cell for cell in member.copied.items() if cell[0] not in (SUBJECT, CONDITION, CHANNEL))
        places: dict[str, int | None] = {name: place for place, name in enumerate(recording.channels)}
        for channels in (output["channels"] for output in recording.outputs.values()):
            if 1 < len(channels) < len(recording.channels):  # they match no others, so they get rows of their own
                places = places | {name: None for name in channels if name not in places}
        for segment in [None] if recording.segments is None else recording.segments:
            condition, beside = (stated, segment or "") if stated else (segment or WHOLE, "")
            for channel, place in places.items():
                key = _Key(subject, condition, beside, channel if place is None else names[index][place], copied)
                rows[key].append(_Part(index, segment, channel, place))
    apart, repeats = _with_repeats_apart(rows, [recording.outcome.member for recording in recordings])
    return apart, [*notes, *repeats, *_spelt_twice(rows)]


def _with_repeats_apart(
    rows: Mapping[_Key, list[_Part]], members: Sequence[Member]
) -> tuple[dict[_Key, list[_Part]], list[str]]:
    """Rows of a sheet that share a file's time, as for two muscles or two settings, would count its breaths twice."""
    apart: dict[_Key, list[_Part]] = {}
    notes = []
    for key, parts in rows.items():
        pooled = [members[part.recording] for part in parts]
        if not any(one.shares_time_with(other) for one, other in combinations(pooled, 2)):
            apart[key] = parts
            continue
        apart |= {key._replace(sheet_row=member.row): [part] for member, part in zip(pooled, parts, strict=True)}
        notes.append(
            f"Rows {', '.join(str(member.row) for member in pooled)} of the sheet have the same labels, and cover the "
            f"same time of a file. They are not pooled in {TIDY}. Add a column, such as {CHANNEL!r}, to name each."
        )
    return apart, list(dict.fromkeys(notes))


def _spelt_twice(keys: Collection[_Key]) -> Iterator[str]:
    for column in (SUBJECT, CONDITION, SEGMENT.name, CHANNEL):
        spellings = defaultdict(list)
        for label in dict.fromkeys(getattr(key, column) for key in keys):
            spellings[label.casefold()].append(label)
        for alike in (each for each in spellings.values() if len(each) > 1):
            yield f"In {TIDY}, {listing(alike)} are different values of {column!r}. If they are one, spell them alike."


def _measured(
    output: str, recordings: Sequence[_Recording], rows: Sequence[Sequence[_Part]]
) -> Iterator[tuple[str, Any]]:
    """The heading and the cells of each measure of one output."""
    having = [index for index, recording in enumerate(recordings) if output in recording.outputs]
    about = recordings[having[0]].outputs[output]
    frames = dict(zip(having, in_one_unit([recordings[index].frame(output) for index in having]), strict=True))
    # The rows of all the frames are numbered in one sequence.
    starts = dict(zip(having, np.cumsum([0, *map(len, frames.values())]).tolist(), strict=False))
    chosen: dict[str, list[dict[_Part, Array]]] = defaultdict(lambda: [{} for _ in rows])
    for number, part in ((number, part) for number, parts in enumerate(rows) for part in parts):
        recording = recordings[part.recording]
        if part.recording in frames and (channel := recording.channel_in(output, part)) is not None:
            is_overall = part.segment is not None and not about["times"]
            inside = _inside(frames[part.recording], channel, None if is_overall else part.segment, recording.segments)
            chosen[output + OVERALL * is_overall][number][part] = starts[part.recording] + inside
    columns = dict.fromkeys(column for frame in frames.values() for column in frame.columns)
    left_out = {*about["times"], CHANNEL, SEGMENT.name}
    for prefix, groups in chosen.items():
        if about["kind"] != "constant":
            yield f"{prefix}_count", _counts([sum(map(len, group.values())) if group else None for group in groups])
        for column in columns if about["kind"] != "events" else ():
            name, unit = split_heading(column)
            if name in left_out or name.rpartition(" ")[0] in about["curves"]:
                continue
            # A recording that lacks the column has no value for it, where a count of 0 would be untrue.
            found = [[each for part, each in group.items() if column in frames[part.recording]] for group in groups]
            numbers = [np.concatenate([np.zeros(0, int), *each]) for each in found]
            for ending, own_unit, values in _measures(*_cells(frames, column), numbers, unit or ""):
                # A constant's mean is the number itself, unless recordings are pooled.
                title = heading(prefix if about["kind"] == "constant" else f"{prefix}_{name}_{ending}", own_unit)
                if about["kind"] != "constant" or ending == "mean":
                    cells = [value if each else None for value, each in zip(values, found, strict=True)]
                    yield title, _counts(cells) if values.dtype.kind == "i" else cells


def _counts(cells: Sequence[int | None]) -> Any:
    """Whole numbers, which an empty cell among them would otherwise turn into floats."""
    import pandas as pd

    return pd.array(cells, "Int64")


def _measures(cells: Array, are_flags: bool, groups: Sequence[Array], unit: str) -> Iterator[tuple[str, str, Array]]:
    """The name, unit and values of each measure that a run's summary by segment has, for all groups at once."""
    import pandas as pd

    chosen, owners = cells[np.concatenate(groups)], np.repeat(np.arange(len(groups)), list(map(len, groups)))
    if cells.dtype == object:
        for text in sorted(set(chosen.tolist()) - {""}):
            yield f"{text}_count", "", np.bincount(owners[chosen == text], minlength=len(groups))
        return
    grouped = pd.Series(chosen).groupby(owners)
    for name, method in ({"share": "mean"} if are_flags else {"mean": "mean", "median": "median", "sd": "std"}).items():
        yield name, unit, grouped.agg(method).reindex(range(len(groups))).to_numpy()


def _inside(frame: pl.DataFrame, channel: str, segment: str | None, labels: Sequence[str] | None) -> Array:
    """The numbers of the rows that are of the channel and lie in the segment."""
    inside = np.ones(len(frame), bool)
    if CHANNEL in frame and len(frame):
        inside &= (
            frame[CHANNEL].is_in([cell for cell in frame[CHANNEL].unique() if from_text(cell) == channel]).to_numpy()
        )
    if segment is not None and len(frame):
        cells = frame[SEGMENT.name].fill_null("")
        wanted = [cell for cell in cells.unique() if segment in (_labels_in(from_text(cell), labels or ()) or ())]
        inside &= cells.is_in(wanted).to_numpy() if wanted else False
    return np.flatnonzero(inside)


def _labels_in(cell: str, labels: Sequence[str]) -> list[str] | None:
    """The labels that a cell joins. A label may itself hold the joining sign, as "PEEP 5 + PS 10" does."""
    if cell in labels:
        return [cell]
    for label in labels:
        if cell.startswith(label + BOTH) and (rest := _labels_in(cell.removeprefix(label + BOTH), labels)):
            return [label, *rest]
    return None


def _cells(frames: Mapping[int, pl.DataFrame], column: str) -> tuple[Array, bool]:
    """One column of all the frames, as numbers or as text, and whether the numbers stand for flags."""
    import polars as pl

    texts = pl.concat(
        frame[column].cast(pl.String) if column in frame else pl.Series(column, [None] * len(frame), pl.String)
        for frame in frames.values()
    )
    # Flags are written as numbers in a table where some are unknown.
    numbers = texts.replace({"true": "1", "false": "0"}).cast(pl.Float64, strict=False)
    if numbers.null_count() == texts.null_count():
        return numbers.to_numpy(), texts.is_in(["true", "false"]).any()
    return np.array([from_text(text or "") for text in texts], object), False
