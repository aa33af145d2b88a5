"""Describing a steady response by its tones, and making it again from them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy
from pydantic import Field

from sigloom.blocks.hardware.calibration.records import gap_free, longest_run
from sigloom.runtime.contract.bases import Whole
from sigloom.runtime.contract.block import Context, Inputs, Port
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Marks, Samples
from sigloom.runtime.data.errors import BlockError, listing
from sigloom.runtime.data.wires import Column, WireType

#: The Kaiser window's β. Its side lobes lie at −122 dB, and its main lobe reaches `LOBE_BINS` to each side.
BETA, LOBE_BINS = 16, 5.2
#: The spectrum has this many points a bin, so that a parabola through three of them finds a peak to about 1e-6.
POINTS_PER_BIN = 8
#: A tone is over `ABOVE_NOISE` times the spectrum's median, which white noise reaches in one bin of 2²⁵. It is also
#: over `ABOVE_LEAKAGE` times the strongest tone, which is 8 dB above that tone's side lobes.
ABOVE_NOISE, ABOVE_LEAKAGE = 5, 2e-6
#: The block warns if the tones leave over this share of the signal's RMS. An empirical limit, well above the noise
#: of any record that is fit for a calibration.
MOST_LEFT = 0.05
COLUMNS = ("frequency", "amplitude", "phase")


@register("fit_tones")
class FitTones(Whole):
    """Describes a steady signal by its tones, in a row each: Σ `amplitude` · cos(2π · `frequency` · t + `phase`).

    The tones are the peaks of a Kaiser-windowed spectrum that stand clear of the noise. They must lie 6 / duration
    apart, and as far from 0 Hz and from half the rate. The offset is left out. EP 3 592 207 A1, 212.
    """

    outputs = (Port("tones", "table", columns={"frequency": "Hz", "amplitude": "", "phase": "rad"}),)

    most: int = Field(1000, ge=1, le=10_000)
    """The number of tones to keep, from the strongest down."""

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        columns = tuple(map(Column, COLUMNS, ("Hz", inputs.main.unit, "rad")))
        return [wire.but(columns=columns) for wire in super().output_types(inputs)]

    def apply(self, context: Context, signal: Samples) -> Marks:
        record, (start, stop) = gap_free(signal[:, None], context.rate)[:, 0], longest_run(signal[:, None])
        if len(record) < len(signal):
            context.warn(f"the signal has gaps, so only its longest stretch is used: {len(record):,} samples.")
        cycles, amplitude, at_centre = _peaks(record, self.most)
        phase = np.angle(np.exp(1j * (at_centre - np.pi * cycles * (start + stop - 1))))
        played = _sum_of_tones(np.arange(start, stop, dtype=float), cycles, amplitude, phase)
        left = np.subtract(record, played).std()
        if np.ptp(record) and left > MOST_LEFT * record.std():
            context.warn(
                f"its tones leave {100 * left / record.std():.0f} % of the signal's RMS unexplained. "
                "Give it a steady, periodic signal well above the noise and many cycles long, or raise 'most'."
            )
        columns = dict(zip(COLUMNS, (cycles * context.rate, amplitude, phase), strict=True))
        return Marks(len(signal), np.zeros(len(cycles), np.int64), columns)


def _peaks(record: Samples, most: int) -> tuple[Samples, Samples, Samples]:
    """The strongest tones, lowest first: their cycles per sample, their amplitudes, and their phases at the centre."""
    window = scipy.signal.windows.kaiser(len(record), BETA)
    window /= window.sum()
    points = scipy.fft.next_fast_len(POINTS_PER_BIN * len(record), real=True)
    shifted = record - record[0]  # so that a flat record is exactly zero, with no rounding error to pass for a tone
    spectrum = 2 * np.fft.rfft(window * (shifted - window @ shifted), points)
    size, lobe = np.abs(spectrum), round(LOBE_BINS * points / len(record))
    least = max(ABOVE_NOISE * float(np.median(size)), ABOVE_LEAKAGE * size.max())
    found = scipy.signal.find_peaks(size, height=least, distance=lobe)[0]
    found = found[(found >= lobe) & (found < len(size) - lobe)]
    found = np.sort(found[np.argsort(-size[found])[:most]])
    before, top, after = np.log(size[found + np.c_[[-1, 0, 1]]])
    shift = (before - after) / (2 * (before - 2 * top + after))
    # About the window's centre, a tone has one phase across its whole main lobe.
    at_centre = np.angle(spectrum[found]) + np.pi * found / points * (len(record) - 1)
    return (found + shift) / points, np.exp(top - (before - after) * shift / 4), at_centre


def _sum_of_tones(index: Samples, cycles: Samples, amplitudes: Samples, phases: Samples) -> Samples:
    wave = np.zeros(len(index))
    for per_sample, amplitude, phase in zip(cycles, amplitudes, phases, strict=True):
        wave += amplitude * np.cos(2 * np.pi * per_sample * index + phase)
    return wave


@register("play_tones")
class PlayTones(Whole):
    """Makes a wave from a table of tones, as `fit_tones` gives it, as long as the signal that they describe.

    Σ `amplitude` · cos(2π · `frequency` · t + `phase`). To leave tones out, put `filter_rows` before it.
    EP 3 592 207 A1, 214.
    """

    inputs = (Port("tones", "table"),)

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        units = {column.name: column.unit for column in inputs.main.columns}
        if lacking := [name for name in COLUMNS if name not in units]:
            raise BlockError(f"'tones' has no column {listing(lacking, 'or')}. Wire it from fit_tones.")
        if (units["frequency"], units["phase"]) != ("Hz", "rad"):
            raise BlockError("'tones' must have its 'frequency' in Hz and its 'phase' in rad, as fit_tones gives them.")
        return [inputs.main.as_kind("signal").but(unit=units["amplitude"])]

    def apply(self, context: Context, tones: Marks) -> Samples:
        if not len(tones.index):
            context.warn("there are no tones to play, so the wave is zero. Check what finds or selects them.")
        frequency, amplitude, phase = (tones.columns[name] for name in COLUMNS)
        return _sum_of_tones(np.arange(len(tones), dtype=float), frequency / context.rate, amplitude, phase)
