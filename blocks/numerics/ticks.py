"""A fixed grid of short spans, on which a live block does its work whatever the size of the chunks."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sigloom.runtime.data.chunks import Samples


class Ticks:
    """Regroups chunks shaped (samples, channels) into whole ticks, shaped (ticks, samples, channels)."""

    def __init__(self, seconds: float, rate: float, channels: int) -> None:
        #: The samples in a tick, and the ticks in a second.
        self.length = tick_length(seconds, rate)
        self.rate = rate / self.length
        #: The samples of the tick that isn't whole yet.
        self.partial = np.empty((0, channels))

    def push(self, chunk: Samples) -> Samples:
        samples = np.concatenate((self.partial, chunk)) if len(self.partial) else np.ascontiguousarray(chunk)
        count = len(samples) // self.length
        self.partial = samples[count * self.length :]
        return samples[: count * self.length].reshape(count, self.length, samples.shape[1])


def tick_length(seconds: float, rate: float) -> int:
    return max(1, round(seconds * rate))


def cut_at_multiples(length: int, period: int, before: int) -> Iterator[tuple[slice, int]]:
    """Cuts a chunk that follows `before` values wherever the count reaches a multiple of `period`.

    Yields each part and its length. Work that is due once a period then falls between two parts.
    """
    done = 0
    while done < length:
        count = min(length - done, period - (before + done) % period)
        yield slice(done, done + count), count
        done += count


class Recent:
    """The last values of each channel, newest last. Those from before the start are missing."""

    def __init__(self, length: int, channels: int) -> None:
        self.values = np.full((length, channels), np.nan)

    def push(self, values: Samples) -> Samples:
        """Takes in `values`, and returns them after those that it held before."""
        joined = np.concatenate((self.values, values))
        self.values = joined[len(values) :]
        return joined
