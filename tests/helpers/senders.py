"""Simulated senders of time-stamped samples. Each sample's value is the true time at which it was taken."""

import numpy as np

from sigloom.experiments.live.timing.clock import Delivery
from sigloom.experiments.live.timing.timeline import Markers

#: What the receiver's clock reads at the true time 0.
EPOCH = 5000.0


def deliveries(rate, start, stop, *, ppm=0, chunk=0.02, jitter=0.0, lost=(), clock=0.0, corrected=True, seed=0):
    """A device that runs `ppm` fast, with chunks that are stamped late by an exponential `jitter`, in seconds.

    `lost` has spans of time whose samples are never sent. `clock` is how far the sender's clock is ahead.
    """
    true_rate, random = rate * (1 + ppm * 1e-6), np.random.default_rng(seed)
    times = start + np.arange(round((stop - start) * true_rate)) / true_rate
    size, sent, arrival = max(1, round(chunk * rate)), [], 0.0
    for first in range(0, len(times), size):
        part = times[first : first + size]
        for since, until in lost:
            part = part[(part < since) | (part >= until)]
        if len(part):
            late = random.exponential(jitter)
            arrival = max(arrival, EPOCH + part[-1] + late + 0.002)
            stamps = EPOCH + clock + part + late
            sent.append(Delivery(part[:, None], stamps, -clock * corrected, arrival, is_first=not sent))
    return sent


def marker(time, label, delay=0.002):
    return Delivery(np.array([label]), np.array([EPOCH + time]), 0.0, EPOCH + time + delay)


def played(timeline, streams, seconds, turn=0.02, ends=True):
    """Feeds a timeline in order of arrival. Gives each stream's samples or markers, and each warning with its time."""
    waiting = {name: sent[::-1] for name, sent in streams.items()}
    taken, told = {name: [] for name in streams}, []
    moments = np.arange(0, seconds + turn, turn)
    for now in moments:
        for name, sent in waiting.items():
            while sent and sent[-1].arrival <= EPOCH + now:
                timeline.receive(name, sent.pop())
        for name, news in timeline.take(EPOCH + now, is_last=ends and now == moments[-1]).items():
            taken[name].append(news)
        told += [(now, sentence) for sentence in timeline.warnings]
        timeline.warnings.clear()
    return {name: _joined(parts) for name, parts in taken.items()}, told


def _joined(parts):
    if isinstance(parts[0], Markers):
        return Markers(*map(np.concatenate, zip(*parts, strict=True)))
    return np.concatenate(parts)[:, 0]
