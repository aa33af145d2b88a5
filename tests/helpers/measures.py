"""Measures of what a run wrote, made with numpy and scipy alone.

A measure is called with the names of wires, and compared with a bound. That gives a claim, which is checked later
against a folder of results. Levels are in volts or ohms, and times in seconds.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps

import numpy as np
import pandas as pd
import scipy

from helpers import f1
from sigloom.formats.calibration import read_calibration

SCALES = {"µV": 1e-6, "mV": 1e-3, "kohm": 1e3, "µV/√Hz": 1e-6, "mV/√Hz": 1e-3}


@dataclass(frozen=True)
class Claim:
    function: Callable
    wires: tuple[str, ...]
    options: dict
    low: float = -np.inf
    high: float = np.inf

    def __gt__(self, low):
        return replace(self, low=low)

    def __lt__(self, high):
        return replace(self, high=high)

    def near(self, value, within):
        return replace(self, low=value - within, high=value + within)

    def measured(self, folder):
        return float(self.function(*(written(folder, wire) for wire in self.wires), **self.options))

    def __str__(self):
        words = [*self.wires, *(f"{key}={value}" for key, value in self.options.items())]
        return f"{self.low:g} < {self.function.__name__}({', '.join(words)}) < {self.high:g}"


def measure(function):
    return wraps(function)(lambda *wires, **options: Claim(function, wires, options))


@dataclass(frozen=True)
class Samples:
    data: np.ndarray
    rate: float

    @property
    def times(self):
        return np.arange(len(self.data)) / self.rate

    def at(self, times):
        return np.interp(times, self.times, self.data)

    def moving_rms(self, seconds):
        return np.sqrt(np.abs(scipy.ndimage.uniform_filter1d(self.data**2, round(seconds * self.rate))))

    def filtered(self, edge, kind):
        sections = scipy.signal.butter(4, edge, kind, fs=self.rate, output="sos")
        return replace(self, data=scipy.signal.sosfiltfilt(sections, self.data))


def written(folder, wire):
    """Samples, a table, a calibration, or a constant by its axis."""
    if (folder / f"{wire}.json").exists():
        return read_calibration(folder / f"{wire}.json")
    if not (folder / f"{wire}.npz").exists():
        return pd.read_csv(folder / f"{wire}.csv", comment="#").rename(columns=lambda name: name.split(" ")[0])
    with np.load(folder / f"{wire}.npz") as file:
        data = file["data"].squeeze() * SCALES.get(str(file["unit"]), 1.0)
        return Samples(data, float(file["rate"])) if "rate" in file else pd.Series(data, file.get("axis_values"))


def beat_times(wire):
    """Of events, or of the largest wave in each cycle of a noiseless ECG."""
    if isinstance(wire, pd.DataFrame):
        return wire["peak" if "peak" in wire else "time"].to_numpy()
    size = np.abs(wire.data)
    return scipy.signal.find_peaks(size, height=size.max() / 2, distance=0.4 * wire.rate)[0] / wire.rate


def in_band(signal, low, high):
    """The RMS of the channel that has most."""
    freqs, density = scipy.signal.periodogram(signal.data, signal.rate, "hann", axis=0)
    return np.sqrt(density[(freqs >= low) & (freqs <= high)].sum(axis=0).max() * freqs[1])


@measure
def rate(signal):
    return signal.rate


@measure
def mean(signal):
    return signal.data.mean()


@measure
def level(signal, band=None):
    """The RMS about the mean, or within a band."""
    return in_band(signal, *band) if band else signal.data.std()


@measure
def gain(signal, other, band=(0, np.inf)):
    """In dB, of one level over another."""
    return 20 * np.log10(in_band(signal, *band) / in_band(other, *band))


@measure
def height(ecg):
    """Of the usual R peak."""
    return np.median(ecg.at(beat_times(ecg)))


@measure
def pace(events):
    """How many there are in a minute."""
    return 60 / np.diff(beat_times(events)).mean()


@measure
def error(found, wanted, kept=None, above=None, after=0):
    """The energy of the difference, over that of what is wanted. Silence scores 1."""
    wanted = wanted.filtered(above, "high") if above else wanted
    truth, chosen = wanted.at(found.times), (found.times >= after) & (kept.data > 0 if kept else True)
    return np.sum((found.data - truth)[chosen] ** 2) / np.sum(truth[chosen] ** 2)


@measure
def difference(plus, minus, wanted):
    """The error, as above, of one signal less another."""
    return np.sum((plus.data - minus.data - wanted.data) ** 2) / np.sum(wanted.data**2)


@measure
def closer(clean, raw, truth, after=0):
    """By how many dB the output is closer to the truth than the input is. The last 50 ms may be missing."""
    times = clean.times[(clean.times >= after) & (clean.times < clean.times[-1] - 0.05)]
    return 10 * np.log10(np.var(raw.at(times) - truth.at(times)) / np.var(clean.at(times) - truth.at(times)))


@measure
def follows(signal, other, below=None, after=0):
    """The correlation, of the first channel where there are several."""
    signal = replace(signal, data=signal.data.reshape(len(signal.data), -1)[:, 0])
    if below:
        signal, other = (each.filtered(below, "low") for each in (signal, other))
    later = signal.times >= after
    return np.corrcoef(signal.data[later], other.at(signal.times[later]))[0, 1]


@measure
def outlines(envelope, signal, window):
    """The correlation with the signal's plain moving RMS."""
    return np.corrcoef(envelope.at(signal.times), signal.moving_rms(window))[0, 1]


@measure
def coupled(reference, artifact, polarity=None):
    """The correlation of a reference with the artifact, once it is turned over by any polarity."""
    swing = reference.filtered(0.1, "high").data * (polarity.at(reference.times) if polarity else 1)
    return np.corrcoef(swing, artifact.at(reference.times))[0, 1]


@measure
def found(events, truth, within=0.05, after=0):
    """F1."""
    ours, theirs = (times[times >= after] for times in map(beat_times, (events, truth)))
    return f1(ours, theirs, within)


@measure
def starts(table, truth, within=0.2):
    """F1 of the rows' onsets."""
    return f1(table["onset"].to_numpy(), truth["onset"].to_numpy(), within)


@measure
def on(events, truth, within=0.05):
    """The share of events that lie at a true one."""
    return np.mean(np.abs(np.subtract.outer(beat_times(events), beat_times(truth))).min(axis=1) <= within)


@measure
def at(signal, events):
    """The mean at the events."""
    return signal.at(beat_times(events)).mean()


@measure
def modes(intensity, truth, above, within):
    """F1 of the peaks that rise above a level."""
    peaks = scipy.signal.find_peaks(intensity.data, height=above, prominence=above / 2)[0]
    return f1(peaks / intensity.rate, beat_times(truth), within)


@measure
def jumps(signal, steps):
    """The least change of level across a step, in deviations of the noise."""
    places = np.round(beat_times(steps) * signal.rate).astype(int)
    pieces = [piece[1:] for piece in np.split(signal.data, places)]
    return np.abs(np.diff([piece.mean() for piece in pieces])).min() / max(piece.std() for piece in pieces)


@measure
def slope(table, column):
    return np.polyfit(table["onset"], table[column], 1)[0]


@measure
def spread(table, column):
    return table[column].std()


@measure
def usual(table, column):
    return table[column].median()


@measure
def asynchrony(index, efforts, cycles):
    """How many percentage points an index is above the one that the rows' kinds give."""
    events = efforts.kind.isin(["ineffective", "double"]).sum() + cycles.kind.eq("auto").sum()
    return index.iloc[0] - 100 * events / (len(cycles) + efforts.kind.eq("ineffective").sum())


@measure
def misfit(spectrum, emg, inspiring):
    """The median distance in dB, from 40 to 400 Hz, of a fitted density from that of the EMG in one phase."""
    size = emg.moving_rms(0.25)
    phase = size > np.quantile(size, 0.7) if inspiring else size < np.quantile(size, 0.5)
    freqs, density = scipy.signal.welch(emg.data[phase], emg.rate, nperseg=128)
    distances = 10 * np.log10(np.interp(freqs, spectrum.index, spectrum) ** 2 / density)
    return np.median(np.abs(distances[(freqs > 40) & (freqs < 400)]))


@measure
def rejection(channels, coefficients=None, *, freq):
    """The worst pair's CMRR in dB, for a tone on every channel. Any FIR coefficients are applied first."""
    tones = (np.hanning(len(channels.data)) ** 2 * np.exp(-2j * np.pi * freq * channels.times)) @ channels.data
    if coefficients is not None:
        tones *= np.exp(-2j * np.pi * freq / channels.rate * np.array(coefficients.axis.values)) @ coefficients.data
    return 20 * np.log10(np.abs(tones).mean() / np.abs(np.subtract.outer(tones, tones)).max())
