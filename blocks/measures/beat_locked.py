"""Metrics of what happens around each heartbeat. They need no truth, so they serve on real recordings."""

import numpy as np

from sigloom.blocks.measures.metric import HOP, Metric, decibels
from sigloom.runtime.block import Context, Port
from sigloom.runtime.chunks import Marks, Samples
from sigloom.runtime.quantities import Frequency
from sigloom.runtime.registry import register
from sigloom.runtime.windows import Reach, Window

#: The edges of a histogram in dB, from which a median is read in bounded memory.
LEVELS = np.linspace(-80, 80, 16_001)


class BeatLocked(Metric):
    inputs = (Port("signal"), Port("beats", "events"))
    unit, needs = "dB", "heartbeats, with signal around them"

    def reach(self, rate: float) -> Reach:
        context = round(0.25 * rate) + 1
        return Reach(context, context, HOP)

    @staticmethod
    def around(
        context: Context, window: Window, signal: Samples, beats: Marks, *stretches: tuple[float, float]
    ) -> list[Samples]:
        """For each stretch, in seconds from the beat, a row for each beat that has no gap in any of them."""
        marks = window.core.start + beats[window.core].index[:, None]
        offsets = [np.arange(round(start * context.rate), round(stop * context.rate) + 1) for start, stop in stretches]
        rows = [signal[marks + offset] for offset in offsets]
        whole = ~np.isnan(np.hstack(rows)).any(axis=1)
        return [each[whole] for each in rows]


@register("power_at_beats")
class PowerAtBeats(BeatLocked):
    """The power within 50 ms of a beat over that 150 to 250 ms to each side. Above 0 is leftover ECG.

    It is the median over the beats. Below 0, EMG was lost with the ECG. Hum and noise hide both.
    """

    def sums(self, context: Context, window: Window, signal: Samples, beats: Marks) -> Samples:
        stretches = self.around(context, window, signal, beats, (-0.05, 0.05), (-0.25, -0.15), (0.15, 0.25))
        at, before, after = (np.mean(rows**2, axis=1) for rows in stretches)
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


@register("model_ringing")
class ModelRinging(BeatLocked):
    """The model's power above 35 Hz from 80 to 200 ms after each beat, over its power within 60 ms of the beat.

    A heart has next to nothing there, so it is a notch's ringing, leaked hum, or EMG.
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
