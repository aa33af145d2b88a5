"""What a wire carries, as far as it is known before the run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Literal, get_args

import numpy as np

from sigloom.runtime.data.quantities import hertz

Kind = Literal["signal", "mask", "frames", "events", "constant", "table"]
KINDS: tuple[Kind, ...] = get_args(Kind)
#: The most channels on one wire. A practical limit, since each channel gets a worker of its own in most blocks.
MOST_CHANNELS = 1024
#: Times are rounded to nanoseconds when they are moved or compared, so that one moment on two clocks is the same.
DECIMALS = 9


@dataclass(frozen=True)
class Axis:
    """The extra axis of frames or of a constant, such as a filter's taps, scales or frequencies."""

    name: str
    values: tuple[float, ...]
    unit: str = ""


@dataclass(frozen=True)
class Column:
    """A value that each event or table row has: a number or a text or, with an `axis`, a vector."""

    name: str
    unit: str = ""
    axis: Axis | None = None
    #: For a column of times, the most seconds by which they lie before their row's sample, and after it. None is
    #: unknown. A block that changes the times, or moves the rows, must not pass this on.
    extent: tuple[float | None, float | None] = field(default=(None, None), compare=False, repr=False)
    #: The column holds times on the wire's clock. `onset`, `time`, and a span's `peak` and `offset` needn't say so.
    is_time: bool = field(default=False, compare=False, repr=False)


@dataclass(frozen=True)
class WireType:
    """The type of a wire. For every kind but a constant, sample `n` lies at `start + n / rate` seconds."""

    kind: Kind
    rate: Fraction
    unit: str = ""
    channels: tuple[str, ...] = ("1",)
    start: float = 0.0
    axis: Axis | None = None
    columns: tuple[Column, ...] = ()
    #: For a range of a recording, the seconds before it. Inside a run, the times of rows count from the wire's first
    #: sample. These seconds are added wherever a user sees them.
    skipped: float = 0.0

    def but(self, **changes: Any) -> WireType:
        return replace(self, **changes)

    def as_kind(self, kind: Kind) -> WireType:
        """Another kind of wire on the same clock and channels."""
        if kind == self.kind:
            return self
        unit = "" if kind in ("mask", "events", "table") else self.unit
        return self.but(kind=kind, unit=unit, axis=None, columns=())

    def starting_with(self, other: WireType) -> WireType:
        return self.but(start=other.start, skipped=other.skipped)

    def later(self, seconds: float | Fraction) -> WireType:
        """The same wire from a later sample on, or from an earlier one."""
        start, skipped = (round(time + seconds, DECIMALS) for time in (self.start, self.skipped))
        return self if self.kind == "constant" else self.but(start=start, skipped=skipped)

    @property
    def time_columns(self) -> list[str]:
        """The columns that hold times on the wire's clock, as against durations and other values."""
        units = {column.name: column.unit for column in self.columns}
        named = ["onset", "time", *(["offset"] + ["peak"] * (units.get("peak") == "s") if "onset" in units else [])]
        return [each.name for each in self.columns if each.is_time or (each.name in named and each.unit in ("s", ""))]

    def with_times_moved(self, columns: Mapping[str, Any], seconds: float) -> Mapping[str, Any]:
        """The columns of this wire's rows, with `seconds` added to the times among them."""
        times = [name for name in self.time_columns if seconds and name in columns]
        return {**columns, **{name: np.round(columns[name] + seconds, DECIMALS) for name in times}}

    def __str__(self) -> str:
        facts = [self.kind, "" if self.kind == "constant" else hertz(self.rate), self.unit]
        facts.append(f"{len(self.channels)} channels" if len(self.channels) > 1 else "")
        return ", ".join(filter(None, facts))
