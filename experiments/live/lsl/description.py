"""What an LSL stream says about itself, and which of its channels an input takes."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from fractions import Fraction
from typing import Any
from xml.etree import ElementTree

import numpy as np

from sigloom.formats.names import printable, unique
from sigloom.formats.rates import written_rate
from sigloom.formats.timed_rows import ALL
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import InputError, listing, suggestion
from sigloom.runtime.data.shell import quoted
from sigloom.runtime.data.unit_spellings import has_no_physical_unit, standard
from sigloom.runtime.data.units import conversion
from sigloom.runtime.data.wires import WireType

PREFIX = "lsl:"


@dataclass(frozen=True)
class Description:
    name: str
    #: What it carries, such as "EMG".
    content: str
    #: None for markers.
    rate: Fraction | None
    channels: tuple[str, ...]
    units: tuple[str, ...]
    host: str = ""

    @classmethod
    def from_xml(cls, text: str) -> Description:
        try:
            info = ElementTree.fromstring(text)
        except ElementTree.ParseError as error:
            raise InputError(f"A stream's description is not XML ({error}). Check the program that sends it.") from None
        count, rate = int(info.findtext("channel_count") or 0), float(info.findtext("nominal_srate") or 0)
        listed = [*info.findall("desc/channels/channel"), *[ElementTree.Element("channel")] * count][:count]
        units = (printable(channel.findtext("unit") or "") for channel in listed)
        return cls(
            info.findtext("name") or "",
            info.findtext("type") or "",
            written_rate(rate) if rate > 0 and info.findtext("channel_format") != "string" else None,
            tuple(unique(channel.findtext("label") or "" for channel in listed)),
            tuple("" if has_no_physical_unit(unit) else standard(unit) for unit in units),
            info.findtext("hostname") or "",
        )

    def record(self) -> dict[str, Any]:
        channels = [{"name": name, "unit": unit} for name, unit in zip(self.channels, self.units, strict=True)]
        rate = float(self.rate) if self.rate else None
        return {"name": self.name, "type": self.content, "host": self.host, "rate": rate, "channels": channels}


def split_stream(choice: str, known: Collection[str]) -> tuple[str, str] | None:
    """The known stream that `lsl:STREAM[:CHANNEL]` names, and the rest. Both may hold colons."""
    text = choice.removeprefix(PREFIX)
    name = max((name for name in known if f"{text}:".startswith(f"{name}:")), key=len, default=None)
    return None if name is None else (name, text[len(name) + 1 :])


@dataclass(frozen=True)
class Selection:
    """Some channels of a stream, in the first one's unit."""

    type: WireType
    columns: list[int]
    factors: Samples

    def of(self, values: Samples) -> Samples:
        return values[:, self.columns] * self.factors


def selection(stream: Description, port: str, wanted: str, takes_all: bool, unit: str | None) -> Selection:
    """The channels that `wanted` names, as `--in` does for a file. `unit` is for those that state none."""
    if stream.rate is None:
        raise InputError(f"Stream {stream.name!r} carries markers, but input {port!r} takes a signal.")
    columns = [stream.channels.index(name) for name in _channel_names(stream, port, wanted, takes_all)]
    names, units = (tuple(each[column] for column in columns) for each in (stream.channels, stream.units))
    units = tuple(each or unit or "" for each in units)
    factors = [conversion(each, units[0]) if bool(each) == bool(units[0]) else None for each in units]
    if None in factors:
        other = factors.index(None)
        raise InputError(
            f"In stream {stream.name!r}, {names[0]!r} is in {units[0] or 'no stated unit'} and {names[other]!r} in "
            f"{units[other] or 'no stated unit'}. One input has one unit, so choose channels that share one."
        )
    return Selection(WireType("signal", stream.rate, units[0], names), columns, np.array(factors, float))


def _channel_names(stream: Description, port: str, wanted: str, takes_all: bool) -> list[str]:
    if wanted in stream.channels:
        return [wanted]
    if wanted == ALL or (not wanted and (takes_all or len(stream.channels) == 1)):
        return list(stream.channels)
    if not wanted:
        if len(named := [name for name in stream.channels if name.casefold() == port.casefold()]) == 1:
            return named
        example = quoted(f"{port}={PREFIX}{stream.name}:{stream.channels[0]}")
        offered = f"Stream {stream.name!r} has {listing(stream.channels)}"
        raise InputError(f"Say which channel feeds {port!r}, as in --in {example}, or {ALL} for all. {offered}.")
    names = [name.strip() for name in wanted.split(",")]
    if unknown := [name for name in names if name not in stream.channels]:
        raise InputError(
            f"Stream {stream.name!r} has no channel {unknown[0]!r}. {suggestion(unknown[0], stream.channels)}"
        )
    if len(set(names)) < len(names):
        raise InputError(f"--in {port} names a channel twice. Choose each of them once.")
    return names
