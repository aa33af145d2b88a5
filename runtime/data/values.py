"""What users put into a graph and get out of it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from fractions import Fraction
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from sigloom.runtime.data.chunks import Array, Chunk, Marks, Samples
from sigloom.runtime.data.errors import InputError
from sigloom.runtime.data.quantities import exact_rate
from sigloom.runtime.data.ranges import Range, TimeLike
from sigloom.runtime.data.wires import MOST_CHANNELS, Axis, Column, Kind, WireType

RateLike = float | Fraction | str
#: An array with unnamed channels is refused as probably transposed if it has more channels than both this number and
#: its number of samples. A practical choice, which still lets a short multichannel chunk through.
MANY_CHANNELS = 64


class Hertz(Fraction):
    """An exact rate that numpy and f-strings take as a float: a plain Fraction would make arrays of objects."""

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(float(self), dtype)

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec else str(self)

    def __repr__(self) -> str:
        return repr(Fraction(self))


class Value(ABC):
    """All that one wire carries in a run."""

    type: WireType
    #: The files that the value is read from. A run hashes them, and they are never overwritten.
    files: Sequence[Path] = ()
    #: For a result, the files that it was computed from. They are never overwritten either.
    origins: Sequence[Path] = ()
    #: False if `chunks` reads or works out the samples as they are asked for.
    is_in_memory: ClassVar[bool] = True

    @abstractmethod
    def __len__(self) -> int:
        """The number of samples, or of events."""

    @abstractmethod
    def chunks(self, size: int) -> Iterator[Chunk]:
        """The value in order, with its channels joined, in chunks of about `size` samples."""

    @property
    def unit(self) -> str:
        return self.type.unit

    @property
    def rate(self) -> Fraction:
        """The exact sampling rate, in hertz."""
        return Hertz(self.type.rate)

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return float(len(self) / self.rate)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self)}: {self.type}>"


class Sampled(Value):
    """A value for each sample and channel."""

    kind: ClassVar[Kind]
    frame_axes: ClassVar[int] = 0
    #: For a range, the value that it was cut from, and the index there of its first sample.
    _cut_from: tuple[Self, int] | None = None

    def __init__(
        self,
        data: ArrayLike,
        rate: RateLike,
        unit: str | None = None,
        channels: Sequence[str] | None = None,
        start: float = 0.0,
    ) -> None:
        self._data = numbers(data, bool if self.kind == "mask" else float)
        shape = self._data.shape[: self._data.ndim - self.frame_axes]
        if len(shape) not in (1, 2) or shape[1:] == (0,):
            raise InputError(f"Data is shaped (samples,) or (samples, channels), not {self._data.shape}.")
        names = _channel_names(channels, shape[1] if len(shape) == 2 else 1, len(self._data))
        self.type = WireType(self.kind, exact_rate(rate), str(unit or ""), names, float(start))
        #: Whether `data` has an axis for channels.
        self.has_channel_axis = len(shape) == 2

    @property
    def data(self) -> Array:
        """The samples, shaped (samples,) or (samples, channels)."""
        return self._data

    @property
    def channels(self) -> tuple[str, ...]:
        return self.type.channels

    @property
    def start(self) -> float:
        return self.type.start

    @property
    def times(self) -> Samples:
        """Each sample's time in seconds."""
        return self.start + np.arange(len(self)) / float(self.rate)

    def between(self, start: TimeLike | None = None, end: TimeLike | None = None) -> Self:
        """The samples in a range of time, each edge in seconds or as in "2 min" or "1:30:00".

        A negative time counts back from the end. The samples keep their times, and so do the results of a run on them.
        The run reads as much around the range as its graph needs to settle.
        """
        part = Range(self.start, self.start + self.duration).part(start, end)
        first, stop = (round((time - self.start) * float(self.rate)) for time in part)
        if first == stop:
            raise InputError(f"There is no sample from {part}. Choose a longer range.")
        return self.widened(-first, stop - len(self))

    @property
    def is_range(self) -> bool:
        return self._cut_from is not None or self.type.skipped > 0

    @property
    def room_before(self) -> int:
        """How many earlier samples there are to read."""
        return self._cut_from[1] if self._cut_from else 0

    def widened(self, before: int, after: int) -> Self:
        """This range with more samples on each side, or fewer, as far as there are any."""
        whole, first = self._cut_from or (self, 0)
        first, stop = max(0, first - before), min(len(whole), first + len(self) + after)
        part = whole._samples(first, stop)
        part.type, part._cut_from = whole.type.later(first / whole.rate), (whole, first)
        return part

    def _samples(self, first: int, stop: int) -> Self:
        part = copy(self)
        part._data = self._data[first:stop]
        return part

    def __len__(self) -> int:
        return len(self._data)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.data, dtype, copy=copy)

    def chunks(self, size: int) -> Iterator[Array]:
        joined = self._data if self.has_channel_axis else self._data[:, None]
        return (joined[start : start + size] for start in range(0, len(joined), size))


class Signal(Sampled):
    """Samples at an exact rate, with a unit. Missing samples are NaN."""

    kind = "signal"


class Mask(Sampled):
    """True or False for each sample."""

    kind = "mask"


class Frames(Sampled):
    """A vector for each sample, along the last axis of `data`."""

    kind = "frames"
    frame_axes = 1

    def __init__(self, data: ArrayLike, rate: RateLike, *args: Any, axis: Axis, **kwargs: Any) -> None:
        super().__init__(data, rate, *args, **kwargs)
        self.type = self.type.but(axis=axis)
        self.axis = axis


class Events(Value):
    """Instants on a signal's clock, such as heartbeats, each with a channel and other columns."""

    def __init__(self, marks: Marks, wire: WireType, files: Sequence[Path] = ()) -> None:
        self.type = wire
        self.files = files
        self._marks = marks

    @classmethod
    def at(cls, times: ArrayLike, rate: RateLike, **columns: ArrayLike) -> Events:
        """Events at `times`, in seconds from the first sample of a signal at `rate`."""
        return cls._placed(times, rate, columns)

    @classmethod
    def _placed(cls, times: ArrayLike, rate: RateLike, columns: Mapping[str, ArrayLike]) -> Events:
        """As `at`, for columns of any name, such as `rate`."""
        exact, seconds = exact_rate(rate), numbers(times, float)
        if seconds.ndim != 1 or not np.all((seconds >= 0) & (seconds < 1e9)):
            raise InputError("Event times are a list of seconds from the first sample, none negative or missing.")
        position = seconds * float(exact)
        index = np.round(position).astype(np.int64)
        arrays = {"fraction": position - index, **{name: np.asarray(values) for name, values in columns.items()}}
        if uneven := [name for name, values in arrays.items() if values.shape[:1] != index.shape]:
            raise InputError(f"Column {uneven[0]!r} needs one value for each of the {len(index)} events.")
        marks = Marks(int(index.max(initial=-1)) + 1, index, arrays).select(np.argsort(index, kind="stable"))
        return cls(marks, WireType("events", exact, columns=tuple(map(Column, arrays))))

    def on_clock_of(self, signal: Value) -> Events:
        """The same instants, counted in another signal's samples."""
        wire = self.type.starting_with(signal.type).but(rate=signal.rate)
        if wire == self.type:
            return self
        others = {name: values for name, values in self._marks.columns.items() if name != "fraction"}
        moved = Events._placed(self.times, signal.rate, self.type.with_times_moved(others, self.type.skipped))
        columns = (Column("fraction"), *(column for column in self.type.columns if column.name != "fraction"))
        return Events(_moved(moved._marks, wire, -wire.skipped), wire.but(columns=columns), self.files)

    def widened(self, before: Fraction, seconds: float) -> Events:
        """The same events, on a clock that starts `before` seconds earlier, and lasts `seconds`."""
        marks = _moved(self._marks, self.type, float(before))
        length = round(seconds * float(self.rate))
        return Events(Marks(length, marks.index, marks.columns), self.type.later(-before), self.files)

    def lasting(self, seconds: float) -> Events:
        """The same events, with a `duration` of at least `seconds`."""
        length = max(len(self._marks), round(seconds * float(self.rate)))
        return Events(Marks(length, self._marks.index, self._marks.columns), self.type, self.files)

    @property
    def indices(self) -> Array:
        """Each event's nearest sample."""
        return self._marks.index

    @property
    def times(self) -> Samples:
        """Each event's time, in seconds from the first sample of the input or, for a range, of its recording."""
        places = self.indices + self._marks.columns.get("fraction", 0.0)
        return np.asarray(self.type.skipped + places / float(self.rate))

    @property
    def channels(self) -> Array:
        """The name of each event's channel."""
        numbers = self._marks.columns.get("channel", np.zeros(len(self), int))
        return np.asarray(np.array(self.type.channels)[numbers])

    @property
    def columns(self) -> Mapping[str, Array]:
        columns = self.type.with_times_moved(self._marks.columns, self.type.skipped)
        return {column.name: columns.get(column.name, np.empty(0)) for column in self.type.columns}

    @property
    def duration(self) -> float:
        return float(len(self._marks) / self.rate)

    def __len__(self) -> int:
        return len(self.indices)

    def chunks(self, size: int) -> Iterator[Marks]:
        return (self._marks[start : start + size] for start in range(0, len(self._marks), size))


class Constant(Value):
    """One value for a whole run: a metric, a spectrum, coefficients. Several channels run along the last axis."""

    def __init__(self, data: ArrayLike, wire: WireType) -> None:
        self.type = wire
        self.data = numbers(data, float)
        self.axis = wire.axis

    def __len__(self) -> int:
        return len(np.atleast_1d(self.data))

    def __float__(self) -> float:
        return float(self.data.item())

    @property
    def duration(self) -> float:
        return 0.0

    def chunks(self, size: int) -> Iterator[Array]:
        has_channel_axis = self.data.ndim > (self.axis is not None)
        yield self.data if has_channel_axis else self.data[..., None]


def _moved(marks: Marks, wire: WireType, seconds: float) -> Marks:
    """The marks, that much later. Those that come to lie before the first sample stay, and are in no chunk."""
    samples = round(seconds * float(wire.rate))
    return Marks(max(0, len(marks) + samples), marks.index + samples, wire.with_times_moved(marks.columns, seconds))


def numbers(data: ArrayLike, dtype: type) -> Array:
    try:
        if np.iscomplexobj(data):
            raise TypeError("it is complex")
        if isinstance(data, np.ma.MaskedArray):
            return np.asarray(np.ma.filled(data.astype(dtype), False if dtype is bool else np.nan))
        return np.asarray(data, dtype)
    except (TypeError, ValueError) as error:
        raise InputError(f"Data must be an array of real numbers: {error}.") from None


def _channel_names(names: Sequence[str] | None, count: int, samples: int) -> tuple[str, ...]:
    if count > MOST_CHANNELS or (names is None and count > max(samples, MANY_CHANNELS)):
        raise InputError(
            f"That would be {count} channels of {samples} samples, and the limit is {MOST_CHANNELS}, or "
            f"{MANY_CHANNELS} if they are so short and have no names. Data is shaped (samples, channels): "
            "if yours is the other way round, pass its transpose."
        )
    if names is None:
        return tuple(str(number + 1) for number in range(count))
    given = (names,) if isinstance(names, str) else tuple(map(str, names))
    if len(given) != count or len(set(given)) != count:
        raise InputError(f"The data has {count} channel(s), and each needs a name of its own. Got {list(given)}.")
    return given
