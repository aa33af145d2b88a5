"""Holding EMG's lowest frequencies to what the muscle can explain. The constants are empirical."""

from __future__ import annotations

import numpy as np
import scipy

from sigloom.blocks.numerics.epochs import quantiles
from sigloom.blocks.numerics.ticks import Recent, Ticks, cut_at_multiples, tick_length
from sigloom.runtime.contract.block import Block, Context, Inputs, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import BlockError

#: The seconds from one frame to the next, and how many of those steps a frame lasts.
HOP, HOPS = 0.017, 4
#: In hertz: the top of the low band, and of the band above it that shows how active the muscle is.
LOW, REFERENCE = 45.0, 200.0
#: The frames over which the muscle's level is taken.
LEVEL_FRAMES = 4
#: In frames: how often the muscle's spectrum is worked out, and from how many.
REFRESH, REMEMBERED = 30, 900
#: That spectrum comes from this share of the frames, in which the muscle was most active.
ACTIVE = 0.15
#: Power is surely not the muscle's where it is this many times the median.
EXCESS = 8.0


@register("limit_low_band")
class LimitLowBand(Block):
    """Removes what lies under 45 Hz and is far more than the EMG above it can explain. It trails by 68 ms.

    That takes P waves, movement, and much of a missed beat. The muscle's own share of the low band is learned from its
    most active moments in the last 15 s. Until it is, nothing is removed.
    """

    per_channel = False

    def check_inputs(self, inputs: Inputs) -> None:
        if inputs.rate < 4 * LOW:
            raise BlockError(f"it needs a rate of at least {4 * LOW:g} Hz, to see the EMG above {LOW:g} Hz.")

    def lag(self, inputs: Inputs) -> float:
        return HOPS * tick_length(HOP, float(inputs.rate)) - 1

    def start(self, context: Context) -> Worker:
        return _Limiter(context.rate, len(context.inputs.main.channels))


class _Limiter:
    def __init__(self, rate: float, channels: int) -> None:
        self._ticks = Ticks(HOP, rate, channels)
        hop = self._ticks.length
        self._window = np.sqrt(scipy.signal.windows.hann(HOPS * hop, sym=False) * 2 / HOPS)[:, None]
        freqs = scipy.fft.rfftfreq(HOPS * hop, 1 / rate)
        self._low, self._top = np.searchsorted(freqs, (LOW, REFERENCE))
        self._samples = Recent((HOPS - 1) * hop, channels)
        #: What earlier frames take from the samples that later frames also cover.
        self._taken = np.zeros(((HOPS - 1) * hop, channels))
        self._levels, self._powers = Recent(LEVEL_FRAMES - 1, channels), Recent(1, self._low * channels)
        self._muscle = _MuscleShare(self._low, channels)
        self._early, self._due = (HOPS - 1) * hop, 0

    def process(self, signal: Samples) -> Samples | None:
        self._due += len(signal)
        return self._limited(self._ticks.push(signal))

    def finish(self) -> Samples | None:
        return self._limited(self._ticks.push(np.full((HOPS * self._ticks.length, self._taken.shape[1]), np.nan)))

    def _limited(self, ticks: Samples) -> Samples | None:
        count, hop, channels = ticks.shape
        if not count:
            return None
        samples = self._samples.push(ticks.reshape(-1, channels))
        hops = np.where(np.isnan(samples), 0, samples).reshape(-1, hop, channels)
        frames = np.concatenate([hops[n : n + count] for n in range(HOPS)], axis=1)
        spectra = scipy.fft.rfft(frames * self._window, axis=1)[:, : self._top]
        excess = spectra[:, : self._low] * self._share_to_take(spectra.real**2 + spectra.imag**2)
        frames = scipy.fft.irfft(excess, HOPS * hop, axis=1) * self._window
        taken = np.concatenate((self._taken, np.zeros((count * hop, channels))))
        for n in reversed(range(HOPS)):  # earlier frames first, so that the chunk size doesn't change a bit
            taken[n * hop : (n + count) * hop] += frames[:, n * hop : (n + 1) * hop].reshape(-1, channels)
        self._taken = taken[count * hop :]
        out = (samples - taken)[: count * hop][self._early :][: self._due]
        self._early, self._due = max(0, self._early - count * hop), self._due - len(out)
        return out

    def _share_to_take(self, powers: Samples) -> Samples:
        count, low = len(powers), powers[:, : self._low]
        levels = self._levels.push(powers[:, self._low :].mean(axis=1))
        level = np.mean([levels[n : n + count] for n in range(LEVEL_FRAMES)], axis=0)
        muscle = self._muscle.expected(low, level)
        low = (low + self._powers.push(low.reshape(count, -1))[:count].reshape(low.shape)) / 2
        with np.errstate(all="ignore"):
            other = low - EXCESS * muscle
            return np.where(other > 0, other / (other + muscle), 0)


class _MuscleShare:
    """The muscle's power at each low frequency, over its level above them."""

    def __init__(self, freqs: int, channels: int) -> None:
        self._ratios = np.full((REMEMBERED, freqs, channels), np.nan)
        self._levels = np.full((REMEMBERED, channels), np.nan)
        self._usual = np.full((freqs, channels), np.nan)
        self._count = 0

    def expected(self, low: Samples, level: Samples) -> Samples:
        level = np.where(level > 0, level, np.nan)
        expected = np.empty_like(low)
        for part, count in cut_at_multiples(len(low), REFRESH, self._count):
            place = slice(self._count % REMEMBERED, self._count % REMEMBERED + count)
            expected[part] = self._usual * level[part, None]
            self._ratios[place], self._levels[place] = low[part] / level[part, None], level[part]
            self._count += count
            if self._count % REFRESH == 0:
                self._refresh()
        return expected

    def _refresh(self) -> None:
        levels, ratios = self._levels[::2], self._ratios[::2]  # neighbouring frames overlap, and say much the same
        is_active = levels >= quantiles(levels.T, 1 - ACTIVE)
        ratios = np.where(is_active[:, None], ratios, np.nan).reshape(len(levels), -1)
        self._usual = quantiles(ratios.T, 0.5).reshape(self._usual.shape)
