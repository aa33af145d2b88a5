"""Slow traces of a channel, in which two devices' signals can be compared whatever their rates and units."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from sigloom.runtime.data.chunks import Samples, bridged
from sigloom.runtime.data.units import conversion
from sigloom.runtime.data.values import Sampled
from sigloom.runtime.execution.excluding import Exclusion, without

#: The rate of every trace, in Hz. Peaks are interpolated, which places them to about a tenth of a sample.
RATE = 100
#: The standard deviation in seconds of the bell that smooths every trace. At this width, a shift of half a sample
#: costs a correlation under 0.01.
SMOOTHING = 0.03
#: What changes more slowly than over this many seconds is baseline. Longer than a slow breath.
BASELINE = 10
#: Muscle activity and QRS complexes lie above this many Hz, and movement and breathing below. The usual EMG high-pass.
HIGH_PASS = 20
#: This percentile over this many seconds takes out a QRS complex, which lasts under 0.15 s, and keeps a burst.
QRS_PERCENTILE, QRS_WINDOW = 30, 0.21
#: Activity and mechanics differ in shape, but share their edges. So they are squashed beyond this many standard
#: deviations, and what is slower than a bell of this many seconds is taken out. Tuned on one real pair of files and 16
#: simulated patients.
SQUASH, EDGE = 1.5, 0.5
#: The share of a trace at each extreme that is clipped, so that an artefact can't decide a match. A practical choice.
OUTLIERS = 0.01
#: The seconds of signal that are read at a time. A practical balance of memory against overhead.
CHUNK_SECONDS = 30


@dataclass(frozen=True)
class Traces:
    """One channel's traces. Each has zero mean and unit variance, and is NaN where samples are missing."""

    name: str
    unit: str
    #: The mean and the high-passed RMS in each of the traces' samples. A slow channel has no RMS.
    means: Samples
    rms: Samples | None

    @cached_property
    def waveform(self) -> Samples:
        """Not clipped, since a sync channel's few pulses are all that it has."""
        return _standardised(self.means)

    @cached_property
    def mechanics(self) -> Samples:
        """What a muscle's activity is compared with. A volume trails the effort far more than its slope does."""
        is_volume = bool(self.unit) and conversion(self.unit, "L") is not None
        return _edges(np.gradient(self.means) if is_volume else self.means)

    @cached_property
    def envelope(self) -> Samples | None:
        return None if self.rms is None else _standardised(_clipped(self.rms))

    @cached_property
    def activity(self) -> Samples | None:
        """The envelope without the heartbeats."""
        if self.rms is None:
            return None
        floor = scipy.ndimage.percentile_filter(_bridged(self.rms), QRS_PERCENTILE, round(QRS_WINDOW * RATE))
        return _edges(np.where(np.isnan(self.rms), np.nan, floor))


def traces_of(signal: Sampled, ignored: Sequence[Exclusion] = ()) -> list[Traces]:
    """The traces of each channel, with sample 0 at the signal's first."""
    rate, width = float(signal.rate), len(signal.channels)
    has_band = rate >= 5 * HIGH_PASS + 20  # room for a band above the high-pass, which a ventilator's 100 Hz lacks
    high_pass = scipy.signal.butter(2, HIGH_PASS, "highpass", fs=rate, output="sos") if has_band else None
    count = int(np.ceil(signal.duration * RATE)) + 1
    weights, sums, squares = np.zeros((3, width, count))
    done = 0
    for chunk in without(ignored, signal.type, signal.chunks(max(1, round(CHUNK_SECONDS * rate)))):
        places = np.asarray((done + np.arange(len(chunk))) * (RATE / rate))
        done += len(chunk)
        for column, samples in enumerate(np.asarray(chunk, float).T):
            present = np.isfinite(samples)
            filled = _bridged(np.where(present, samples, np.nan))
            _add(weights[column], places, present)
            _add(sums[column], places, filled * present)
            if high_pass is not None:
                fast = scipy.signal.sosfiltfilt(
                    high_pass, filled - filled[0], padlen=min(len(filled) - 1, round(rate / HIGH_PASS))
                )
                _add(squares[column], places, fast**2 * present)
    with np.errstate(invalid="ignore"):
        means, rms = sums / weights, np.sqrt(squares / weights)
    if rate < RATE:
        means = np.array([_between_samples(each, RATE / rate) for each in means])
    return [
        Traces(name, signal.unit, means[column], rms[column] if has_band else None)
        for column, name in enumerate(signal.channels)
    ]


def _add(totals: Samples, places: Samples, values: Samples) -> None:
    """Shares each value between the two totals around its place, which keeps a short pulse's exact time."""
    below = places.astype(int)
    first, above = below[0], places - below
    for step, share in enumerate((1 - above, above)):
        added = np.bincount(below - first, values * share)
        totals[first + step : first + step + len(added)] += added[: len(totals) - first - step]


def _between_samples(trace: Samples, step: float) -> Samples:
    """Joins the samples of a channel that is slower than the traces, and leaves its gaps missing."""
    reach = 2 * int(np.ceil(step / 2)) + 1
    return np.where(scipy.ndimage.maximum_filter1d(np.isfinite(trace), reach), _bridged(trace), np.nan)


def _bridged(values: Samples) -> Samples:
    return np.zeros(len(values)) if np.isnan(values).all() else bridged(values)


def _clipped(values: Samples) -> Samples:
    return values if np.isnan(values).all() else np.clip(values, *np.nanquantile(values, [OUTLIERS, 1 - OUTLIERS]))


def _edges(values: Samples) -> Samples:
    squashed = np.tanh(_standardised(_clipped(values)) / SQUASH)
    return _standardised(squashed - scipy.ndimage.gaussian_filter1d(_bridged(squashed), EDGE * RATE))


def _standardised(values: Samples) -> Samples:
    """All NaN for a flat trace."""
    filled = _bridged(values)
    smooth = scipy.ndimage.gaussian_filter1d(filled, SMOOTHING * RATE)
    smooth -= scipy.ndimage.uniform_filter1d(scipy.ndimage.uniform_filter1d(smooth, BASELINE * RATE), BASELINE * RATE)
    if smooth.std() <= 1e-9 * np.abs(filled).max():  # only rounding is left
        return np.full(len(values), np.nan)
    smooth[np.isnan(values)] = np.nan
    return np.asarray((smooth - np.nanmean(smooth)) / np.nanstd(smooth))


@dataclass(frozen=True)
class Pair:
    """A trace from each recording, which may show the same happenings."""

    first: Samples
    second: Samples
    #: What each trace is, as in "the activity of 'EMG'".
    names: tuple[str, str]
    kinds: tuple[str, str]

    @property
    def are_alike(self) -> bool:
        return self.kinds[0] == self.kinds[1]

    @property
    def may_be_inverted(self) -> bool:
        """Whether one may be the other upside down, as a waveform may and an envelope can't."""
        return bool({"waveform", "mechanics"} & set(self.kinds))


def pairs_of(first: Traces, second: Traces) -> Iterator[Pair]:
    kinds = [(kind, kind) for kind in ("waveform", "envelope", "activity")]
    for ours, theirs in (*kinds, ("activity", "mechanics"), ("mechanics", "activity")):
        one, other = getattr(first, ours), getattr(second, theirs)
        if not any(trace is None or np.isnan(trace).all() for trace in (one, other)):
            names = _named(first, ours), _named(second, theirs)
            yield Pair(one, other, names, (ours, theirs))


def _named(traces: Traces, kind: str) -> str:
    return f"the {kind} of {traces.name!r}" if kind in ("envelope", "activity") else repr(traces.name)
