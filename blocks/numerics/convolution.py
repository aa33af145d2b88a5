"""Running an FIR filter chunk by chunk. Each sum is taken in a fixed order, so that no chunking changes a bit."""

from __future__ import annotations

import numpy as np
import scipy

from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.data.chunks import Samples, runs

#: Up to this many taps, all are summed directly. Measured: about here the FFT starts to save time.
MOST_DIRECT = 1024
#: The outputs that are summed side by side: 8 kB, which fits the processor's first-level cache.
TILE = 1024


class Convolver:
    """Gives out[n] = Σ taps[k] · in[n + ahead − k]. Each run between gaps is filtered by itself.

    A run is extended by its first and last samples or, unless `holds`, by zeros.

    The first taps of a long filter are summed directly, and the rest by FFT, a hop at a time. The rest read only
    samples from before the hop, so the FFT adds no wait.
    """

    def __init__(self, taps: Samples, ahead: int = 0, holds: bool = True) -> None:
        self._ahead, self._holds, self._order = ahead, holds, len(taps) - 1
        # The direct sums cost a hop for each sample, and the FFT about taps / hop. The 8 balances them, as measured.
        self._hop = len(taps) if len(taps) <= MOST_DIRECT else round(8 * len(taps) ** 0.5)
        self._head, self._spectrum = taps[: self._hop], None
        if self._hop < len(taps):
            self._size = scipy.fft.next_fast_len(self._order, real=True)
            self._spectrum = scipy.fft.rfft(taps[self._hop :], self._size)
        self._past: Samples | None = None
        self._tail = np.empty(0)  # what the later taps add to the remaining outputs of this hop
        self._early = 0  # the outputs still to drop, which lie before the run's start

    def process(self, signal: Samples) -> Samples:
        pieces, done = [], 0
        for start, stop in runs(~np.isnan(signal)):
            if start > done:
                pieces += [self.finish(), np.full(start - done, np.nan)]
            pieces.append(self._push(signal[start:stop]))
            done = stop
        if done < len(signal):
            pieces += [self.finish(), np.full(len(signal) - done, np.nan)]
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)

    def finish(self) -> Samples:
        """Ends the present run, and gives the outputs that were waiting for later samples."""
        rest = np.empty(0)
        if self._past is not None and self._ahead:
            rest = self._push(np.full(self._ahead, self._past[-1] * self._holds))
        self._past = None
        return rest

    def _push(self, run: Samples) -> Samples:
        if self._past is None:
            self._past, self._tail, self._early = np.full(self._order, run[0] * self._holds), np.empty(0), self._ahead
        span, out = np.concatenate((self._past, run)), np.zeros(len(run))
        add_products(self._head, span[self._order + 1 - self._hop :], out)
        done = 0
        while self._spectrum is not None and done < len(run):
            if not len(self._tail):
                before = scipy.fft.rfft(span[done : done + self._order], self._size)
                self._tail = scipy.fft.irfft(before * self._spectrum, self._size)[self._order - self._hop : self._order]
            count = min(len(self._tail), len(run) - done)
            out[done : done + count] += self._tail[:count]
            self._tail, done = self._tail[count:], done + count
        dropped = min(self._early, len(out))
        self._past, self._early = span[len(run) :].copy(), self._early - dropped
        return out[dropped:]


@kernel
def add_products(taps: Samples, span: Samples, out: Samples) -> None:
    """Adds the valid part of the convolution to `out`. The inner loops run over outputs, so that they vectorise."""
    last = len(taps) - 1
    for first in range(0, len(out), TILE):
        sums = out[first : first + TILE]
        for k in range(0, last - 2, 4):
            a, b, c, d, x = taps[k], taps[k + 1], taps[k + 2], taps[k + 3], span[first + last - k - 3 :]
            for n in range(len(sums)):
                sums[n] += (a * x[n + 3] + b * x[n + 2]) + (c * x[n + 1] + d * x[n])
        for k in range(len(taps) - len(taps) % 4, len(taps)):
            a, x = taps[k], span[first + last - k :]
            for n in range(len(sums)):
                sums[n] += a * x[n]
