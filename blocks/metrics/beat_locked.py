"""Metrics of what happens around each heartbeat. They need no truth, so they serve on real recordings."""

import numpy as np

from sigloom.blocks.metrics.metric import HOP, Metric, decibels
from sigloom.runtime.contract.block import Context, Port
from sigloom.runtime.contract.kernels import kernel, summed
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import Reach, Window
from sigloom.runtime.data.chunks import Array, Marks, Samples
from sigloom.runtime.data.quantities import Frequency

# The times in this module are empirical choices that follow the timing of a human heartbeat.

#: The edges of a histogram in dB, 0.01 dB apart, from which a median is read in bounded memory.
LEVELS = np.linspace(-80, 80, 16_001)
#: This many seconds from a beat, even a wide QRS complex is over.
QRS_MARGIN = 0.15
#: With a fast heart, the margin is cut to this share of the interval between beats, which leaves the middle fifth.
LARGEST_MARGIN_SHARE = 0.4


class BeatLocked(Metric):
    inputs = (Port("signal"), Port("beats", "events"))
    unit, needs = "dB", "heartbeats, with signal around them"

    def reach(self, rate: float) -> Reach:
        context = round(0.25 * rate) + 1  # no subclass looks further than 250 ms from a beat
        return Reach(context, context, HOP)

    @staticmethod
    def around(
        context: Context, window: Window, signal: Samples, beats: Marks, *intervals: tuple[float, float]
    ) -> list[Samples]:
        """Cuts out each interval, given in seconds from the beat, as a row per beat. Beats with a gap are skipped."""
        marks = window.core.start + beats[window.core].index[:, None]
        offsets = [np.arange(round(start * context.rate), round(stop * context.rate) + 1) for start, stop in intervals]
        rows = [signal[marks + offset] for offset in offsets]
        whole = ~np.isnan(np.hstack(rows)).any(axis=1)
        return [each[whole] for each in rows]


@register("power_at_beats")
class PowerAtBeats(BeatLocked):
    """The power within 50 ms of a beat over the power 150 to 250 ms to each side. Above 0 dB is leftover ECG.

    The value is the median over the beats. Below 0 dB, EMG was lost with the ECG. Hum and noise hide both.
    """

    def sums(self, context: Context, window: Window, signal: Samples, beats: Marks) -> Samples:
        segments = self.around(context, window, signal, beats, (-0.05, 0.05), (-0.25, -0.15), (0.15, 0.25))
        at, before, after = (np.mean(rows**2, axis=1) for rows in segments)
        beside = np.sqrt(before) * np.sqrt(after)
        ratios = np.clip(at[beside > 0] / beside[beside > 0], 10 ** (LEVELS[1] / 10), 10 ** (LEVELS[-2] / 10))
        return np.histogram(10 * np.log10(ratios), LEVELS)[0].astype(float)

    def value(self, sums: Samples) -> float:
        counts, total = np.cumsum(sums), sums.sum()
        middle = np.searchsorted(counts, [(total + 1) // 2, total // 2 + 1])
        return float(np.mean((LEVELS[middle] + LEVELS[middle + 1]) / 2)) if total else np.nan


@register("beat_imprint")
class BeatImprint(PowerAtBeats):
    """How far the power at the beats is from that beside them, be it leftover ECG or lost EMG: |`power_at_beats`|."""

    better = "lower"

    def value(self, sums: Samples) -> float:
        return abs(super().value(sums))


@register("taken_between_beats")
class TakenBetweenBeats(Metric):
    """The share of a signal's RMS, at all frequencies, that is gone from `clean` more than 150 ms from any heartbeat.

    A heart leaves little there once the signal is high-passed, so a large share may be muscle. With a fast heart,
    the middle fifth of each interval counts. Below 0, something was added.
    """

    inputs = (Port("clean"), Port("signal", same_unit=True), Port("beats", "events"))
    unit = "%"

    def reach(self, rate: float) -> Reach:
        context = round(QRS_MARGIN / LARGEST_MARGIN_SHARE * rate) + 1
        return Reach(context, context, 8 * HOP)

    def sums(self, context: Context, window: Window, clean: Samples, signal: Samples, beats: Marks) -> Samples:
        edges = np.r_[-np.inf, beats.index, np.inf]
        margins = np.minimum(QRS_MARGIN * context.rate, LARGEST_MARGIN_SHARE * np.diff(edges))
        spans = np.column_stack((edges[:-1] + margins, edges[1:] - margins)).clip(window.core.start, window.core.stop)
        return np.array(_energies(clean, signal, np.ceil(spans).astype(np.int64)))

    def value(self, sums: Samples) -> float:
        return float(100 * (1 - np.sqrt(sums[0] / sums[1]))) if sums[1] else 0.0


@kernel
def _energies(first: Samples, second: Samples, spans: Array) -> tuple[float, float]:
    """The energy of each of two signals within `spans`, over the samples where both are present."""
    of_first = of_second = 0.0
    for span in range(len(spans)):
        xs, ys = first[spans[span, 0] : spans[span, 1]], second[spans[span, 0] :]
        for n in range(len(xs)):
            is_missing = np.isnan(xs[n] + ys[n])
            of_first = summed(of_first, 0.0 if is_missing else xs[n] ** 2)
            of_second = summed(of_second, 0.0 if is_missing else ys[n] ** 2)
    return of_first, of_second


@register("model_ringing")
class ModelRinging(BeatLocked):
    """The model's power above 35 Hz from 80 to 200 ms after each beat, over its power within 60 ms of the beat.

    A real ECG has almost no power there, so any in the model is a notch's ringing, leaked hum, or EMG.
    """

    better = "lower"

    above: Frequency = Frequency("35 Hz")
    """Slower waves, such as the T wave, don't count."""

    def sums(self, context: Context, window: Window, signal: Samples, beats: Marks) -> tuple[float, float]:
        tail, qrs = self.around(context, window, signal, beats, (0.08, 0.2), (-0.06, 0.06))
        taper = np.hanning(tail.shape[1] + 2)[1:-1]
        fast = np.abs(np.fft.fftfreq(len(taper), 1 / context.rate)) > self.above.hz
        power = np.abs(np.fft.fft(tail * taper)[:, fast]) ** 2 / (len(taper) * np.sum(taper**2))
        return power.sum(), np.sum(qrs**2) / qrs.shape[1]

    def value(self, sums: Samples) -> float:
        return decibels(*sums)
