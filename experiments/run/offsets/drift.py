"""How the lag between two traces changes along them."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from sigloom.experiments.run.offsets.correlation import correlation, cut, summit
from sigloom.experiments.run.offsets.traces import RATE
from sigloom.runtime.data.chunks import Flags, Samples

#: The most that two clocks are taken to differ: ten times the tolerance of an ordinary quartz crystal.
MOST_DRIFT = 1e-3
#: The overlap is cut into this many windows, unless they would be shorter or longer than these seconds. A window holds
#: a few breaths, and the greatest drift smears the longest by less than a QRS complex.
WINDOWS, SHORTEST_WINDOW, LONGEST_WINDOW = 12, 10, 60
#: No more windows than this are looked at, evenly spread. A practical limit on the time taken.
MOST_WINDOWS = 240
#: How many samples a window's own lag may lie from the line. Under half of a fast heart's period.
REACH = round(0.2 * RATE)
#: A window with less than this share of the traces' mean power shows nothing, as between a sync channel's pulses.
QUIET_WINDOW = 0.1


class Line(NamedTuple):
    """Sample n of the second trace lies on sample `lag + (1 + drift) * n` of the first."""

    lag: float
    drift: float = 0.0

    def lag_at(self, place: float | Samples) -> Samples:
        return np.asarray(self.lag + self.drift * place)


class Windows(NamedTuple):
    """Parts of the second trace, each with its own best lag near a line. That is NaN if it has none there."""

    edges: Samples
    #: Where each window's power is centred, which is the place that its lag belongs to.
    places: Samples
    lags: Samples
    #: Each window's correlation on the line.
    r: Samples

    @property
    def match(self) -> Flags:
        """Whether each window bears the line out: it peaks near it, with at least half of a good window's height."""
        return np.asarray(np.isfinite(self.lags) & (self.r > 0.5 * np.quantile(self.r, 0.75) if len(self.r) else False))


class Fit(NamedTuple):
    drift: float
    #: Half the width of the drift's 95% interval.
    error: float


def windows_along(first: Samples, second: Samples, line: Line) -> Windows:
    rows = []
    for start, stop, place in _windows(first, second, line.lag):
        centre = round(float(line.lag_at(place)))
        r = _around(first, second, start, stop, centre, REACH)
        best = int(r.argmax())
        lag = centre - REACH + summit(r, best) if 0 < best < 2 * REACH else np.nan
        rows.append((start, stop, place, lag, r[REACH]))
    table = np.reshape(rows, (-1, 5))
    return Windows(table[:, :2], *table[:, 2:].T)


def best_line(first: Samples, second: Samples, lag: int, place: float) -> Line:
    """The line that passes near `lag` at the second trace's sample `place`, and along which they agree best."""
    windows = _windows(first, second, lag)
    farthest = max((abs(own - place) for _, _, own in windows), default=0.0)
    steps = int(np.ceil(MOST_DRIFT * farthest / 2))  # each moves the farthest window by two samples
    drifts, shifts = np.linspace(-MOST_DRIFT, MOST_DRIFT, 2 * steps + 1) * bool(steps), np.arange(-REACH, REACH + 1)
    total = np.zeros((len(drifts), len(shifts)))
    for start, stop, own in windows:
        reach = REACH + int(np.ceil(MOST_DRIFT * abs(own - place)))
        r = _around(first, second, start, stop, lag, reach)
        total += r[reach + np.round(drifts * (own - place)).astype(int)[:, None] + shifts]
    if not total.any():
        return Line(lag)
    row, column = np.unravel_index(total.argmax(), total.shape)
    return Line(lag + shifts[column] - drifts[row] * place, drifts[row])


def fitted_drift(windows: Windows) -> Fit | None:
    """The slope of the windows' lags. None if too few of them match."""
    places, lags = windows.places[windows.match], windows.lags[windows.match]
    if len(places) < 2:
        return None
    # A trace's sample places a peak no better than a tenth of itself, however well the windows agree.
    least = 2 * 0.1 / np.ptp(places)
    if len(places) == 2:  # as with a sync pulse at each end. They show no scatter, so allow each half a sample.
        return Fit(float(np.diff(lags)[0] / np.ptp(places)), float(5 * least))
    line = scipy.stats.linregress(places, lags)
    return Fit(float(line.slope), float(max(least, line.stderr * scipy.stats.t.ppf(0.975, len(places) - 2))))


def without_drift(second: Samples, drift: float) -> Samples:
    """The second trace on the first one's clock."""
    own = np.arange(len(second))
    return np.interp(np.arange(int(own[-1] * (1 + drift)) + 1) / (1 + drift), own, second) if drift else second


def _windows(first: Samples, second: Samples, lag: float) -> list[tuple[int, int, float]]:
    """The start, stop and centre of power of each window of the overlap in which both traces have something."""
    begin, end = max(0, -round(lag)), min(len(second), len(first) - round(lag))
    length = np.clip((end - begin) / WINDOWS, SHORTEST_WINDOW * RATE, LONGEST_WINDOW * RATE)
    edges = np.linspace(begin, end, max(1, round((end - begin) / length)) + 1).astype(int).tolist()
    windows = []
    for start, stop in pairwise(edges):
        power = np.nan_to_num(second[start:stop]) ** 2
        has_first = np.isfinite(cut(first, start + round(lag), stop - start)).sum() > (stop - start) / 2
        if has_first and power.sum() > QUIET_WINDOW * (stop - start):
            windows.append((start, stop, start + float(np.arange(len(power)) @ power / power.sum())))
    return windows[:: -(-len(windows) // MOST_WINDOWS) or 1]


def _around(first: Samples, second: Samples, start: int, stop: int, lag: int, reach: int) -> Samples:
    """A window's correlation at the lags within `reach` of `lag`."""
    length = stop - start
    r = correlation(cut(first, start + lag - reach, length + 2 * reach), second[start:stop]).r
    return r[length - 1 : length + 2 * reach]
