from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy
from pydantic import Field

from sigloom.blocks.cancelling.interpolation import LOBES, positions, segments
from sigloom.runtime.block import Block, Context, Inputs, Port, Worker
from sigloom.runtime.chunks import Marks, Samples
from sigloom.runtime.quantities import Duration
from sigloom.runtime.registry import register
from sigloom.runtime.windows import Reach, Window
from sigloom.runtime.wires import Column, WireType
from sigloom.runtime.workers import Sliding

#: Hum is sought at this resolution in hertz, as power this many times the median of so many neighbouring points.
RESOLUTION, PROMINENT, NEIGHBOURS = 2, 2, 11


@register("realign_beats")
class RealignBeats(Block):
    """Takes the jitter out of beat marks, by moving each to where its wave best matches the mean of the others.

    In each round, a wave is cross-correlated with a template that leaves it out, and a parabola places the peak
    between samples. A beat also gets its `correlation` with that template. Hum is ignored,
    but the signal should be high-passed.
    """

    inputs = (Port("beats", "events"), Port("signal"))
    outputs = (Port("beats", "events"),)

    width: Duration = Duration("160 ms")
    """The length of the wave that is matched, centred on its mark."""
    search: Duration = Duration("80 ms")
    """The furthest that a mark moves in one round. In all, it moves at most twice that."""
    rounds: int = Field(4, ge=1, le=16)
    """How many times the template is made afresh."""
    window: Duration = Duration("1 min")
    """About how long a stretch of beats makes the template."""

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        return [inputs.main.as_kind("events").but(columns=(Column("fraction"), Column("correlation")))]

    def lag(self, inputs: Inputs) -> float:
        return _Aligner(self, float(inputs.rate)).reach.lag

    def start(self, context: Context) -> Worker:
        aligner = _Aligner(self, context.rate)
        return Sliding(aligner.reach, aligner.align)


class _Aligner:
    """Settles a hop's beats at a time. Those settled stay in the template, so that every hop marks the same point."""

    def __init__(self, block: RealignBeats, rate: float) -> None:
        self._rate, self._rounds = rate, block.rounds
        self._half, self._search = block.width.samples(rate, at_least=4) // 2, block.search.samples(rate, at_least=1)
        self._wave = slice(self._search, -self._search)
        self._taper = scipy.signal.windows.tukey(2 * self._half + 1)
        self._furthest = 2 * self._search + 2
        self._margin = self._furthest + self._half + self._search + LOBES + 2
        third = max(block.window.samples(rate) // 3, 2 * self._furthest)
        self.reach = Reach(third + self._margin, third + self._margin, hop=third)
        #: A row for each settled beat: its position in the stream, and its correlation.
        self._settled = np.empty((0, 2))
        #: The beats that were first marked before this sample are settled.
        self._done = 0

    def align(self, window: Window, signal: Samples, beats: Marks) -> Marks:
        self._settled = self._settled[self._settled[:, 0] >= window.start + self._margin]
        fixed = self._settled[:, 0] - window.start
        free = (beats.index >= self._done - window.start) & (beats.index < len(signal) - self._margin)
        places, correlations = self._matched(signal, fixed, positions(beats)[free])
        # A beat just past the core may move back into it, so it is settled now.
        stop = window.core.stop + self._furthest
        due = beats.index[free] < stop
        self._done = window.start + stop
        self._settled = np.vstack((self._settled, np.column_stack((window.start + places, correlations))[due]))

        index, rows = np.unique(np.round(self._settled[:, 0]).astype(np.int64), return_index=True)
        columns = {"fraction": self._settled[rows, 0] - index, "correlation": self._settled[rows, 1]}
        return Marks(len(signal), index - window.start, columns)[window.core]

    def _matched(self, signal: Samples, fixed: Samples, places: Samples) -> tuple[Samples, Samples]:
        """The new places, and each wave's correlation with the others."""
        if not len(places):
            return places, places
        signal = _without_hum(np.nan_to_num(signal), self._rate)
        limits = places - 2 * self._search, places + 2 * self._search
        settled = self._waves(signal, fixed).sum(axis=0, keepdims=True)
        waves = self._waves(signal, places)
        for _ in range(self._rounds):
            places = np.clip(places + self._shifts(waves, settled + waves.sum(axis=0) - waves), *limits)
            waves = self._waves(signal, places)
        # The new beats now agree with one another. What remains between them and the settled ones, they share.
        places = np.clip(places + self._shifts(waves.sum(axis=0, keepdims=True), settled), *limits)
        waves = self._waves(signal, places)
        others = settled + waves.sum(axis=0) - waves
        return places, np.sum(_normalised(waves[:, self._wave]) * _normalised(others[:, self._wave]), axis=1)

    def _shifts(self, waves: Samples, templates: Samples) -> Samples:
        tapered = templates[:, self._wave] * self._taper
        # The taper pulls a lopsided wave's peak aside. The template's match with itself says by how much.
        return self._peaks(waves, tapered) - self._peaks(templates, tapered)

    def _waves(self, signal: Samples, places: Samples) -> Samples:
        half = self._half + self._search
        return _normalised(segments(signal, places - half, 2 * half + 1))

    def _peaks(self, waves: Samples, templates: Samples) -> Samples:
        scores = np.array([np.correlate(wave, template) for wave, template in zip(waves, templates, strict=True)])
        best = np.clip(scores.argmax(axis=1), 1, 2 * self._search - 1)
        left, middle, right = (scores[np.arange(len(best)), best + step] for step in (-1, 0, 1))
        bend = left - 2 * middle + right
        between = np.clip(np.divide(left - right, 2 * bend, out=np.zeros(len(best)), where=bend < 0), -1, 1)
        return np.where(scores.any(axis=1), best + between - self._search, 0.0)


def _normalised(rows: Samples) -> Samples:
    """With no mean and the same energy, so that an artifact counts for no more than a beat, and a noisy beat less."""
    rows = rows - rows.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.asarray(rows / np.where(sizes > 0, sizes, 1))


def _without_hum(signal: Samples, rate: float) -> Samples:
    """With narrow peaks cut out of its spectrum. Waves would otherwise line up on the hum, whatever its frequency."""
    frequencies, power = scipy.signal.welch(signal, rate, nperseg=min(len(signal), max(2, round(rate / RESOLUTION))))
    limit = PROMINENT * scipy.ndimage.median_filter(power, NEIGHBOURS)
    gains = np.divide(limit, power, out=np.ones(len(power)), where=power > limit)
    size = scipy.fft.next_fast_len(len(signal), real=True)
    spectrum = scipy.fft.rfft(signal, size) * np.interp(scipy.fft.rfftfreq(size, 1 / rate), frequencies, gains)
    return np.asarray(scipy.fft.irfft(spectrum, size)[: len(signal)])
