"""OpenSignals' text: a line of JSON describes each device, and the devices' columns stand side by side."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np

from sigloom.formats.clocks import clock_in
from sigloom.formats.contents import Channel, ChannelGroup, Contents
from sigloom.formats.counters import runs_from_counter
from sigloom.formats.failures import parsing
from sigloom.formats.rates import written_rate
from sigloom.formats.text.body import Body
from sigloom.formats.text.decimal_marks import marks_of_counts
from sigloom.formats.text.grid import Grid
from sigloom.formats.text.header_rows import refuse_damaged_first_row
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import InputError


@dataclass(frozen=True)
class Device:
    rate: Fraction
    names: list[str]
    units: list[str]
    clock: float | None


def devices_in(grid: Grid) -> list[Device]:
    """The devices that the header describes, or none if the file is not from OpenSignals."""
    line = next((line for line in grid.preamble if "{" in line and "sampling rate" in line), None)
    if line is None or not any("OpenSignals" in line or "EndOfHeader" in line for line in grid.preamble):
        return []
    if line.startswith('"'):  # a spreadsheet has quoted the line, and doubled the quotes in it
        line = line.replace('""', '"')
    with parsing("OpenSignals text"):
        described = json.JSONDecoder().raw_decode(line[line.index("{") :])[0].values()
        return [_device(entry) for entry in sorted(described, key=lambda entry: entry.get("position", 0))]


def _device(entry: dict[str, Sequence[str]]) -> Device:
    names = list(map(str, entry["column"]))
    raw = () if entry.get("convertedValues") else entry.get("label", ())
    units = ["counts" if name in raw else "" for name in names]
    clock = clock_in(str(entry.get("date", "")), str(entry.get("time", "")))
    return Device(written_rate(float(str(entry["sampling rate"]))), names, units, clock)


def read(grid: Grid, devices: list[Device]) -> Contents:
    width = sum(len(device.names) for device in devices)
    if grid.width != width or not all(device.names for device in devices):
        raise InputError(f"Its OpenSignals header names {width} columns, but the rows have {grid.width}.")
    refuse_damaged_first_row(grid)
    if all("counts" in device.units for device in devices):
        grid = replace(grid, decimal_marks=marks_of_counts(grid.numbers), warnings=[])
    body = Body(grid, list(range(width)), [], keeps_empty_rows=False)
    contents = Contents("OpenSignals text", [], warnings=grid.warnings, clock=devices[0].clock)
    for device in devices:
        first = len(contents.channels)
        fetch = partial(_own_rows, body, range(first, first + len(device.names)))
        has_counter = device.names[0] == "nSeq"
        counter = (block[:, 0] if has_counter else np.zeros(len(block)) for block in fetch([first]))
        group = ChannelGroup(device.rate, runs_from_counter(counter, contents.warnings), fetch)
        contents.channels += [
            Channel(name, unit, group, column)
            for column, (name, unit) in enumerate(zip(device.names, device.units, strict=True), first)
        ]
    seconds = [float(len(channel.group) / channel.group.rate) for channel in contents.channels]
    if max(seconds) - min(seconds) > 1:
        contents.warnings.append(
            f"At their stated rates the devices recorded for {min(seconds):g} s and {max(seconds):g} s, "
            "so they may not line up."
        )
    contents.warnings += body.extras.warnings
    return contents


def _own_rows(body: Body, own: range, columns: Sequence[int]) -> Iterator[Samples]:
    """The rows in which one device has a sample. A slower device has NaN in the other rows."""
    for block in body.fetch(own):
        yield block[~np.isnan(block).all(axis=1)][:, [own.index(column) for column in columns]]
