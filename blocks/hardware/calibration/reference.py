"""Choosing the channel that the others are matched to."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np

from sigloom.blocks.hardware.calibration.records import (
    LEAST_SAMPLES,
    OnResponses,
    cutoff,
    gap_free,
    nearest_of,
    settling,
    weighted,
)
from sigloom.runtime.contract.bases import Pointwise
from sigloom.runtime.contract.block import Context, Inputs, Port
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import BlockError, suggestion
from sigloom.runtime.data.quantities import Rate
from sigloom.runtime.data.wires import WireType


@register("choose_reference")
class ChooseReference(OnResponses):
    """Picks the channel that the others will be matched to: by default the slowest, as a filter can only delay.

    `choice` is 1 for that channel and 0 for the rest. `delays` has each channel's mean zero crossing, found between
    samples, after the earliest channel's. EP 3 592 207 A1, 212 and claims 6, 7 and 15.
    """

    outputs = (Port("choice", "constant"), Port("delays", "constant"))

    rule: Literal["last_crossing", "slowest_slew", "fastest"] = "last_crossing"
    """The last to cross zero, the one whose steepest slopes are least, or the first to cross zero. Slew can't see
    a multiplexer's skew."""
    channel: str | None = None
    """A channel to take, whatever the rule."""
    band: Rate | None = None
    """Judge the channels below this frequency only, where their delay matters."""

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        names = inputs.main.channels
        if self.channel is not None and self.channel not in names:
            raise BlockError(f"there is no channel {self.channel!r}. {suggestion(self.channel, names)}", "channel")
        return [inputs.main.as_kind("constant").but(unit=unit) for unit in ("", "µs")]

    def apply(self, context: Context, responses: Samples) -> tuple[Samples, Samples]:
        names, band = context.inputs.main.channels, cutoff(self.band, context.rate) if self.band else None
        record = gap_free(responses, context.rate, LEAST_SAMPLES + settling(band, context.rate))
        record = weighted(record, band, context.rate)
        delays = _crossing_delays(record, names)
        if self.channel is not None:
            chosen = names.index(self.channel)
        elif self.rule == "slowest_slew":
            chosen = int(_slew(record).argmin())
        else:
            chosen = int(delays.argmin() if self.rule == "fastest" else delays.argmax())
        return np.eye(len(names))[chosen], 1e6 * (delays - delays.min()) / context.rate


def _rising_crossings(wave: Samples) -> Samples:
    before = np.flatnonzero((wave[:-1] < 0) & (wave[1:] >= 0))
    return np.asarray(before + wave[before] / (wave[before] - wave[before + 1]))


def _crossing_delays(record: Samples, names: Sequence[str]) -> Samples:
    """Returns each channel's delay behind the mean of the channels, in samples, from their zero crossings.

    Both rising and falling crossings count, so that a DC offset cancels.
    """
    delays = np.zeros(record.shape[1])
    for waves in (record, -record):
        # Skip the first and last crossing of the mean, since a channel's matching one may lie outside the record.
        anchors = _rising_crossings(waves.mean(axis=1))[1:-1]
        for channel, name in enumerate(names):
            crossings = _rising_crossings(waves[:, channel])
            if not (len(anchors) and len(crossings)):
                raise BlockError(f"channel {name!r} shows under 3 cycles of a test signal. Record it for longer.")
            lags = np.sort(nearest_of(crossings, anchors) - anchors)
            # Take the interquartile mean of the lags, since noise can add a crossing or hide one.
            delays[channel] += lags[len(lags) // 4 : len(lags) - len(lags) // 4].mean() / 2
    return delays


def _slew(record: Samples) -> Samples:
    """The mean of each channel's steepest 1 % of slopes."""
    slopes = np.sort(np.abs(np.diff(record, axis=0)), axis=0)
    return np.asarray(slopes[-len(slopes) // 100 :].mean(axis=0))


@register("reference_waveform")
class ReferenceWaveform(Pointwise):
    """The response of the channel that `choose_reference` picked. EP 3 592 207 A1, 406."""

    inputs = (Port("responses"), Port("choice", "constant"))
    per_channel = False

    def check_inputs(self, inputs: Inputs) -> None:
        if inputs["choice"].channels != inputs.main.channels or inputs["choice"].axis:
            raise BlockError("'choice' must have a number for each of its channels. Wire it from choose_reference.")

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        return [inputs.main.but(channels=("reference",))]

    def apply(self, context: Context, responses: Samples) -> Samples:
        return responses[:, [context.constants["choice"].argmax()]]
