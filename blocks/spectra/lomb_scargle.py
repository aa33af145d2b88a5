from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
import scipy

from sigloom.blocks.spectra.bands import Frequency
from sigloom.blocks.spectra.segmented import BATCH, density_unit
from sigloom.blocks.tables.rows import limits, number_column, numbers_in
from sigloom.runtime.contract.bases import Whole
from sigloom.runtime.contract.block import Context, Inputs, Port
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Array, Marks, Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Duration
from sigloom.runtime.data.wires import Axis, WireType
from sigloom.runtime.planning.time_limits import ANY_LENGTH

#: The frequencies for each 1 / `window`. It is the customary oversampling, at which no peak falls between two.
OVERSAMPLING = 4
#: A practical limit on the frequencies, since the time taken is their number times that of the rows.
MOST_FREQUENCIES = 2**17
#: A mean and a sinusoid fit any three rows exactly, so a segment needs more.
FEWEST_ROWS = 4


@register("lomb_scargle")
class LombScargle(Whole):
    """The power spectral density of a column whose rows are unevenly spaced, such as the intervals between beats.

    The rows are cut into equal segments of about `window`. Each segment's mean is removed, and its density is
    2 · P · Δ, where P is the Lomb-Scargle periodogram and Δ the median time between rows. It is 0 above 1 / (2Δ), where
    it would only repeat itself. The result is the mean over the segments, weighted by their rows. So it integrates to
    the variance within a segment, the more closely the more even the rows are. Missing values are skipped. The rows are
    held in memory.
    """

    inputs = (Port("table", "table", also=("events",)),)
    outputs = (Port("spectrum", "constant"),)

    column: str
    """The column that holds the values."""
    window: Annotated[Duration, ANY_LENGTH] = Duration("5 min")
    """The length of a segment. A recording of under 1.5 times this is one segment."""
    high: Frequency = Frequency("1 Hz")
    """The highest frequency."""

    def _frequencies(self, rate: float) -> Samples:
        per_hertz = OVERSAMPLING * self.window.seconds(rate)
        if self.high.hz * per_hertz < OVERSAMPLING:
            raise BlockError(f"a 'window' of {self.window} holds no cycle at {self.high}. Lengthen it.", "window")
        if self.high.hz * per_hertz > MOST_FREQUENCIES:
            problem = f"a 'window' of {self.window} gives over {MOST_FREQUENCIES:,} frequencies up to {self.high}"
            raise BlockError(f"{problem}. Shorten it, or lower 'high'.", "window")
        return np.arange(math.ceil(self.high.hz * per_hertz) + 1) / per_hertz

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        unit = number_column(inputs.main, self.column, "column").unit
        axis = Axis("frequency", tuple(self._frequencies(float(inputs.rate)).tolist()), "Hz")
        return [inputs.main.as_kind("constant").but(unit=density_unit(unit), axis=axis)]

    def apply(self, context: Context, table: Marks) -> Samples:
        times, _ = limits(table, context.inputs.main, 0)
        values = numbers_in(table, context.inputs.main, self.column, times)
        frequencies = self._frequencies(context.rate)
        rows = np.flatnonzero(np.isfinite(values + times))
        rows = rows[np.argsort(times[rows], kind="stable")]
        cut = self._segments(times[rows], context.rate) if len(rows) else []
        segments = [rows[part] for part in cut if len(np.unique(times[rows[part]])) >= FEWEST_ROWS]
        used = sum(map(len, segments))
        if not used:
            context.warn(f"can't be measured here: it needs {FEWEST_ROWS} or more values within {self.window}.")
            return np.full(len(frequencies), np.nan)
        if used < len(rows):
            few = f"which lie in segments with under {FEWEST_ROWS} values"
            context.warn(f"it leaves out {len(rows) - used} of {len(rows)} rows, {few}. Lengthen 'window'.")
        return np.asarray(sum(len(part) / used * _density(times[part], values[part], frequencies) for part in segments))

    def _segments(self, times: Samples, rate: float) -> list[Array]:
        """The rows of each segment."""
        length = times[-1] - times[0]
        count = max(1, round(length / self.window.seconds(rate)))
        numbers = np.minimum((times - times[0]) * count // (length or 1), count - 1)
        return np.split(np.arange(len(times)), np.flatnonzero(np.diff(numbers)) + 1)


def _density(times: Samples, values: Samples, frequencies: Samples) -> Samples:
    step, density = np.median(np.diff(np.unique(times))), np.zeros(len(frequencies))
    # At 0 Hz, and at exactly half the rate of even rows, the periodogram is 0 / 0.
    stop, count = int(np.searchsorted(frequencies, (1 - 1e-9) / (2 * step))), max(1, BATCH // len(times))
    for first in range(1, stop, count):
        batch = slice(first, min(first + count, stop))
        power = scipy.signal.lombscargle(times - times[0], values - values.mean(), 2 * np.pi * frequencies[batch])
        density[batch] = 2 * step * power
    return density
