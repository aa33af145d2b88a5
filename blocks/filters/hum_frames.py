"""The amplitudes of the mains harmonics, frame by frame."""

import numpy as np

from sigloom.blocks.numerics.quantiles import median
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.data.chunks import Array, Samples

#: The step between frames, in seconds. A Hann window of twice this length has a main lobe of ±20 Hz, which keeps a
#: harmonic out of the probes halfway to its neighbours, 25 or 30 Hz away.
HOP = 0.05
#: A frame's weight is 1 / (this + its background power over the median), so that no quiet frame counts for more than
#: six typical ones. The value is an empirical choice.
POWER_FLOOR = 0.2
#: The median background power is taken from about this many frames at most, to save time.
MEDIAN_FRAMES = 200


class HumFrames:
    """Hann-windowed frames that overlap by half. Frame k is centred on sample k × hop."""

    def __init__(self, signal: Samples, rate: float) -> None:
        self.rate, self.hop = rate, max(1, round(HOP * rate))
        self.count = -(-len(signal) // self.hop) + 1
        # First differences keep the hum and drop the offset. Frames that touch a gap or an end come out as NaN.
        differences = np.empty((self.count + 1) * self.hop)
        differences[: self.hop + 1] = differences[self.hop + len(signal) :] = np.nan
        np.subtract(signal[1:], signal[:-1], out=differences[self.hop + 1 : self.hop + len(signal)])
        self._halves = differences.reshape(-1, self.hop)

    def demodulated(self, mains: float, numbers: Array, starts: Array, length: int) -> tuple[Array, Samples]:
        """The complex amplitude and the weight of each harmonic in `numbers`, shaped (runs, frames, harmonics).

        A run is `length` frames from one of `starts`. A weight falls as the background rises, which is the power
        halfway to the neighbouring harmonics. A frame that is missing or flat has a weight of 0.
        """
        probes = np.array(sorted({number + side for number in numbers.tolist() for side in (-0.5, 0, 0.5)}))
        steps, harmonics = 2 * np.pi * mains / self.rate * probes, np.searchsorted(probes, numbers)
        amplitudes, background = _demodulate(self._halves, starts, length, steps, harmonics)
        used = background[background[..., 0] > 0]
        usual = median(used[:: 1 + len(starts) * length // MEDIAN_FRAMES]) if len(used) else 1
        return amplitudes, (background > 0) / (POWER_FLOOR + background / usual)


def _demodulate(halves: Samples, starts: Array, length: int, steps: Samples, harmonics: Array) -> tuple[Array, Samples]:
    """Demodulates each frame at the probe frequencies `steps`, in radians per sample. `halves` holds half-frames.

    For each probe that `harmonics` indexes, returns its amplitude, and the power of the two probes next to it,
    smoothed over three frames.
    """
    hop, turns = halves.shape[1], np.exp(-1j * steps)
    waves = np.tile(turns, (2 * hop, 1))
    waves[0] = np.exp(1j * steps * hop) / (1 - turns)  # the division undoes the gain of the first difference
    hann = np.sin(np.pi * np.arange(2 * hop) / (2 * hop)) ** 2 * 2 / hop
    # Viewed as real and imaginary parts, the waves multiply the real samples in one real matrix product.
    parts = waves.cumprod(axis=0).view(float) * hann[:, None]
    used = halves[starts[:, None] + np.arange(length + 1)] if len(starts) > 1 else halves[starts[0] :][: length + 1]
    # Each half-frame is the first half of one frame, and the second half of the one before.
    products = (used.reshape(-1, hop) @ np.hstack((parts[:hop], parts[hop:]))).view(complex)
    shape = len(starts), length, len(harmonics)
    amplitudes, background = np.empty(shape, complex), np.empty(shape)
    products = products.reshape(len(starts), length + 1, 2, len(steps))
    _read_probes(products, harmonics, np.exp(-1j * steps * hop), np.empty(length), amplitudes, background)
    return amplitudes, background


@kernel
def _read_probes(
    halves: Array, harmonics: Array, turns: Array, powers: Samples, amplitudes: Array, background: Samples
) -> None:
    """`halves` is indexed by run, half-frame, its place in a frame, and probe. `powers` is room for one run."""
    for run in range(len(halves)):
        for harmonic in range(len(harmonics)):
            probe, carrier = harmonics[harmonic], 1 + 0j
            for n in range(len(powers)):
                below = halves[run, n, 0, probe - 1] + halves[run, n + 1, 1, probe - 1]
                above = halves[run, n, 0, probe + 1] + halves[run, n + 1, 1, probe + 1]
                power = below.real**2 + below.imag**2 + above.real**2 + above.imag**2
                amplitudes[run, n, harmonic] = (halves[run, n, 0, probe] + halves[run, n + 1, 1, probe]) * carrier
                powers[n], carrier = 0.0 if np.isnan(power) else power, carrier * turns[probe]
            for n in range(len(powers)):
                around = powers[max(n - 1, 0)] + 2 * powers[n] + powers[min(n + 1, len(powers) - 1)]
                background[run, n, harmonic] = around if powers[n] else 0.0
