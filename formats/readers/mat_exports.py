"""The MAT files that LabChart, Delsys EMGworks and OT BioLab export, each of which has a layout of its own."""

from __future__ import annotations

import math
import re
from functools import partial
from typing import Any

import numpy as np

from sigloom.formats.contents import Annotation, Channel, ChannelGroup, Contents, Run
from sigloom.formats.named.columns import columns_of, fetch_columns, unpadded_length
from sigloom.formats.named.variables import Variables, numbers_in
from sigloom.formats.names import split_heading
from sigloom.formats.rates import written_rate
from sigloom.runtime.data.errors import InputError


def export_in(variables: Variables) -> Contents | None:
    """The contents, if the variables' names and shapes are those of a known export."""
    for needed, read in [
        ({"data", "datastart", "dataend", "samplerate"}, _labchart),
        ({"Channels", "Data", "Fs", "Time"}, _emgworks),
        ({"Description", "SamplingFrequency"}, _ot_biolab),
    ]:
        if needed <= variables.keys() and (contents := read(variables)):
            return contents
    return None


def _labchart(variables: Variables) -> Contents:
    """LabChart lays every channel of every block end to end in the vector `data`."""
    data = np.ravel(variables["data"])
    starts, ends, rates = (np.atleast_2d(variables[key]) for key in ("datastart", "dataend", "samplerate"))
    blocks = [f" block {number + 1}" for number in range(starts.shape[1])] if starts.shape[1] > 1 else [""]
    contents = Contents("LabChart MAT", [])
    if "scaleunits" in variables:
        gains, offsets = np.atleast_2d(variables["scaleunits"]), np.atleast_2d(variables["scaleoffset"])
    units = np.atleast_2d(variables["unittextmap"]) if "unittextmap" in variables else np.zeros(starts.shape)
    for index in zip(*np.nonzero(starts > 0), strict=True):
        if ends[index] > len(data):
            raise InputError(f"It is cut short: 'data' has {len(data)} of its {int(ends.max())} values.")
        values = data[int(starts[index]) - 1 : int(ends[index]), None].astype(float)
        if "scaleunits" in variables:
            values = (values + offsets[index]) * gains[index]
        unit = variables["unittext"][int(units[index]) - 1] if units[index] > 0 else ""
        group = ChannelGroup.of(values, written_rate(float(rates[index])))
        contents.channels.append(Channel(variables["titles"][index[0]] + blocks[index[1]], unit, group))
    # A comment's row is its channel, block, tick within the block, kind, and the number of its text. A block ticks at
    # its highest rate.
    tick_rates, texts = np.ravel(variables.get("tickrate", rates.max(axis=0))), variables.get("comtext", [])
    for _, block, tick, _, text in np.reshape(np.asarray(variables.get("com", [])), (-1, 5)).tolist():
        label = (texts[int(text) - 1] if isinstance(texts, list) and 0 < text <= len(texts) else "") or "comment"
        contents.annotations.append(
            Annotation(tick / float(tick_rates[int(block) - 1]), label + blocks[int(block) - 1])
        )
    if len(blocks) > 1:
        comments = " So do its comments, whose labels end in the block's number." if contents.annotations else ""
        contents.warnings.append(f"Each LabChart block is a channel of its own, and starts at time 0.{comments}")
    return contents


def _emgworks(variables: Variables) -> Contents | None:
    """EMGworks stores a row for each channel, and pads the slower ones. Their times may stop, or run on."""
    names, data, times = (variables[key] for key in ("Channels", "Data", "Time"))
    rates = [written_rate(rate) for rate in numbers_in(variables["Fs"])]
    if not np.shape(data)[:1] == (len(names),) == (len(rates),) or np.shape(data) != np.shape(times):
        return None
    contents, columns = Contents("Delsys EMGworks MAT", []), columns_of(data.T)
    for row, (name, rate) in enumerate(zip(names, rates, strict=True)):
        timed = int(np.nanargmax(times[row : row + 1])) + 1
        length = unpadded_length(columns[row], min(timed, math.floor(data.shape[1] * rate / max(rates))))
        group = ChannelGroup.seeking(rate, [Run(0, length)], partial(fetch_columns, columns))
        contents.channels.append(Channel(name, "", group, row))
    return contents


def _ot_biolab(variables: Variables) -> Contents | None:
    """OT BioLab stores a column for each channel, maybe in cells, and describes each as in `force[ %(MVC)]`."""
    arrays: list[Any] = [value for path, value in variables.items() if re.fullmatch(r"Data\d*", path)]
    described, rates = variables["Description"], numbers_in(variables["SamplingFrequency"])
    if not isinstance(described, list) or not all(len(getattr(array, "shape", ())) == 2 for array in arrays):
        return None
    if sum(array.shape[1] for array in arrays) != len(described) or len(rates) not in (1, len(arrays)):
        return None
    contents, headings = Contents("OT BioLab MAT", []), map(split_heading, described)
    for array, rate in zip(arrays, rates * len(arrays), strict=False):
        group = ChannelGroup.seeking(
            written_rate(rate), [Run(0, len(array))], partial(fetch_columns, columns_of(array))
        )
        for column, (name, unit) in zip(range(array.shape[1]), headings, strict=False):
            contents.channels.append(Channel(name, unit or "", group, column))
    return contents
