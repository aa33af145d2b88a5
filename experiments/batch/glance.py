"""A recording at a glance: small pictures and counts of good rows, gathered while it runs and kept in its receipt."""

from __future__ import annotations

import base64
import io
from dataclasses import replace
from typing import Any, TypedDict

import numpy as np

from sigloom.diagrams.probes import Trace
from sigloom.runtime.data.chunks import Array, Marks, Samples
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution.run import Execution
from sigloom.runtime.planning.planner import Planner
from sigloom.runtime.planning.program import PlannedWire

GOOD = "good"
# The sizes below are practical choices, which keep a row of the page low and its pictures near a kilobyte each.
#: In pixels, which the page shows at half size: a picture's width, its signal's height, and its strip of marks.
WIDTH, HEIGHT, STRIP = 800, 56, 14
MOST_PICTURES = 4
#: A picture's colours, by number. Blue and orange stay apart for colour-blind readers.
PAPER, INK, MISSING, GOOD_MARK, BAD_MARK = range(5)
PALETTE = bytes.fromhex("ffffff 3e4c59 e4d4f4 7fb3e0 d9480f")


class Tally(TypedDict):
    output: str
    channel: str
    rows: int
    #: None if the output has no column `good`.
    good: int | None
    #: The output is the graph's first table, which should never be empty. A later one, as of occlusions, may well be.
    is_main: bool


class Picture(TypedDict):
    label: str
    #: The least and the greatest value, with the unit.
    scale: str
    #: In base64.
    png: str


class GlanceRecord(TypedDict):
    tallies: list[Tally]
    pictures: list[Picture]
    channels_left_out: int
    #: The output whose rows are marked in the pictures, if any.
    marked: str
    #: The seconds of the recording that the pictures cover.
    span: list[float]


def share_of(tally: Tally) -> float | None:
    """The share of good rows, from 0 to 1, by which recordings are ranked. None if there is nothing to judge."""
    if not tally["rows"]:
        return 0.0 if tally["is_main"] else None
    return None if tally["good"] is None else tally["good"] / tally["rows"]


class Glance:
    """Call `attach` before a run, and `record` after it."""

    def __init__(self) -> None:
        self._rows: dict[str, _Verdicts] = {}
        self._main = ""
        #: By the name of the output or input, and the channel.
        self._traces: dict[tuple[str, str], Trace] = {}

    def attach(self, planner: Planner, execution: Execution) -> None:
        outputs = planner.planned_outputs()
        self._main = next((name for name, wire in outputs.items() if wire.type.kind == "table"), "")
        for name, wire in outputs.items():
            if name == self._main or any(column.name == GOOD for column in wire.type.columns):
                self._rows[name] = _Verdicts(wire.type)
                execution.send(wire, self._rows[name])
        for name, wire in _pictured(planner):
            for number, channel in enumerate(wire.type.channels):
                # Bins are merged in pairs as a run goes on, so twice the width leaves at least one for each pixel.
                self._traces[name, channel] = trace = Trace(wire.type, None, most=2 * WIDTH)
                execution.send(replace(wire, channel=number), trace)

    def record(self) -> GlanceRecord:
        tallies = [
            Tally(output=str(name), channel=channel, rows=len(times), good=good, is_main=name == self._main)
            for name, rows in self._rows.items()
            for channel, (times, verdicts) in rows.by_channel().items()
            for good in [int(np.sum(verdicts == 1)) if rows.is_judged else None]
        ]
        marked = next((name for name, rows in self._rows.items() if rows.is_judged and rows.count), self._main)
        shares = {tally["channel"]: share_of(tally) for tally in tallies if tally["output"] == marked}
        traces = {key: trace for key, trace in self._traces.items() if len(trace.times)}
        worst = sorted(traces, key=lambda key: 1 if (share := shares.get(key[1])) is None else share)
        shown = [key for key in traces if key in worst[:MOST_PICTURES]]
        marked = marked if marked and self._rows[marked].count else ""
        return GlanceRecord(
            tallies=tallies,
            pictures=[self._picture(*key, self._rows.get(marked)) for key in shown],
            channels_left_out=len(traces) - len(shown),
            marked=str(marked),
            span=list(_span(traces[shown[0]])) if shown else [],
        )

    def _picture(self, name: str, channel: str, rows: _Verdicts | None) -> Picture:
        trace = self._traces[name, channel]
        pixels, scale = _outline(trace)
        # Rows of other channels, as of EMG under a picture of the flow, are all marked.
        if rows:
            marks = rows.by_channel()
            own = [marks[channel]] if channel in marks else list(marks.values())
            strip = _strip(np.hstack(own), _span(trace))
            pixels = np.vstack((pixels, strip if rows.is_judged else np.where(strip == PAPER, PAPER, INK)))
        label = name if channel in ("1", name) else f"{name}: {channel}"
        return Picture(label=str(label), scale=scale, png=_png(pixels))


def _pictured(planner: Planner) -> list[tuple[str, PlannedWire]]:
    """The first output that is a signal. With none, the first such input, and those that meet it."""
    outputs = [(name, wire) for name, wire in planner.planned_outputs().items() if wire.type.kind == "signal"]
    given = {wire.origin: wire for wire in planner.planned_inputs() if wire.type.kind == "signal"}
    names = [name for name in planner.circuit.spec.inputs if name in given]
    if outputs or not names:
        return outputs[:1]
    together = next((each.inputs for each in planner.timelines if names[0] in each.inputs), names[:1])
    return [(name, given[name]) for name in names if name in together]


class _Verdicts:
    """A sink that keeps the channel, the time and the `good` of each row."""

    def __init__(self, wire: WireType) -> None:
        self._wire, self._seen = wire, 0
        self._kept = [np.empty((3, 0))]
        self.is_judged = any(column.name == GOOD for column in wire.columns)

    def write(self, chunk: Marks) -> None:
        if count := len(chunk.index):
            times = (self._seen + chunk.index) / float(self._wire.rate)
            if "onset" in self._wire.time_columns:  # a span may lie at its last sample
                times = np.where(np.isnan(chunk.columns["onset"]), times, chunk.columns["onset"])
            verdicts = _as_flags(chunk.columns[GOOD]) if self.is_judged else None
            self.is_judged = verdicts is not None
            columns = (chunk.columns.get("channel", 0), self._wire.start + times, 0 if verdicts is None else verdicts)
            self._kept.append(np.array([np.broadcast_to(column, count) for column in columns], float))
        self._seen += len(chunk)

    def close(self) -> None:
        self._kept = [np.hstack(self._kept)]

    @property
    def count(self) -> int:
        return sum(kept.shape[1] for kept in self._kept)

    def by_channel(self) -> dict[str, tuple[Samples, Samples]]:
        numbers, times, verdicts = np.hstack(self._kept)
        return {name: (times[numbers == n], verdicts[numbers == n]) for n, name in enumerate(self._wire.channels)}


def _as_flags(column: Any) -> Samples | None:
    """A column as 1, 0 and NaN, or None if it is no flag, as a text or a score that a user has named `good` is not."""
    try:
        flags = np.asarray(column, float)
    except (TypeError, ValueError):
        return None
    return flags if flags.ndim == 1 and np.isin(flags[~np.isnan(flags)], (0, 1)).all() else None


def _span(trace: Trace) -> tuple[float, float]:
    return float(trace.times[0]), float(trace.times[-1] + trace.step)


def _outline(trace: Trace) -> tuple[Array, str]:
    """The pixels of a signal, each column from its least value to its greatest, and the scale in words."""
    firsts = np.arange(WIDTH) * len(trace.times) // WIDTH
    least, greatest = np.fmin.reduceat(trace.least, firsts), np.fmax.reduceat(trace.greatest, firsts)
    present = np.isfinite(least) & np.isfinite(greatest)
    if not present.any():
        return np.full((HEIGHT, WIDTH), MISSING), "all missing"
    low, high = least[present].min(), greatest[present].max()
    heights = np.where(present, (least, greatest), np.nan) - low
    bottoms, tops = np.round(heights / (high - low) * (HEIGHT - 1) if high > low else heights + HEIGHT // 2)
    # Each column reaches to the one before it, so that a slow signal is an unbroken line.
    bottoms, tops = np.fmin(bottoms, np.r_[np.nan, tops[:-1]]), np.fmax(tops, np.r_[np.nan, bottoms[:-1]])
    levels = np.arange(HEIGHT)[::-1, None]
    pixels = np.where(present, np.where((levels >= bottoms - 1) & (levels <= tops), INK, PAPER), MISSING)
    scale = f"{_rounded(low)} to {_rounded(high)}" if high > low else f"flat at {_rounded(low)}"
    return pixels, f"{scale} {trace.wire.unit}".strip()


def _rounded(number: float) -> str:
    return f"{float(f'{number:.3g}'):,g}".replace("-", "−")


def _strip(rows: Array, span: tuple[float, float]) -> Array:
    """A mark for each row. Where several share a column of pixels, it is coloured in proportion."""
    times, verdicts = rows
    columns = np.clip((times - span[0]) / (span[1] - span[0]) * WIDTH, 0, WIDTH - 1).astype(int)
    every, bad = (
        np.convolve(np.bincount(chosen, minlength=WIDTH), np.ones(4), "same")  # a mark is 4 pixels wide
        for chosen in (columns, columns[verdicts != 1])
    )
    levels = np.arange(STRIP)[::-1, None]
    marks = np.where(levels * every < bad * (STRIP - 2), BAD_MARK, GOOD_MARK)
    return np.where((every > 0) & (levels < STRIP - 2), marks, PAPER)


def _png(pixels: Array) -> str:
    from PIL import Image

    image, file = Image.fromarray(pixels.astype(np.uint8)), io.BytesIO()
    image.putpalette(PALETTE)
    image.save(file, "png")
    return base64.b64encode(file.getvalue()).decode()
