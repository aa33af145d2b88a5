from __future__ import annotations

from typing import Annotated

import numpy as np
import scipy

from sigloom.blocks.filters.butterworth import band_edges
from sigloom.runtime.contract.bases import Whole
from sigloom.runtime.contract.block import Context, Inputs, Port
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Samples, bridged
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Frequency, Rate, Ratio
from sigloom.runtime.planning.time_limits import Longest

#: The fewest samples that can be mixed. A practical limit, above the padding that the zero-phase band-pass needs.
SHORTEST = 64
#: The longest period allowed for the band's lower edge. Beyond it, rounding spoils the filter's initial state.
SOLVABLE = Longest("1e8 samples")


@register("mix")
class Mix(Whole):
    """Makes a test whose truth is known, from a clean recording and one of interference, such as limb EMG and an ECG.

    The signal, limited to its band, is the `truth`. The interference is brought to its rate and scaled to a `ratio`
    within that band, and all of it is `added`. Where either has a gap or has ended, every output is missing.
    """

    inputs = (Port("signal"), Port("interference"))
    outputs = (Port("mixed"), Port("truth"), Port("added"))
    several_rates = True

    ratio: Ratio = Ratio("10 dB")
    """The interference's RMS over the truth's."""
    low: Annotated[Frequency, SOLVABLE] = Frequency("20 Hz")
    """The band's lower edge."""
    high: Rate = Rate("450 Hz")
    """The band's upper edge, which is held just below half the rate."""

    def check_inputs(self, inputs: Inputs) -> None:
        band_edges(self.low, self.high)

    def apply(self, context: Context, signal: Samples, interference: Samples) -> tuple[Samples, Samples, Samples]:
        if len(signal) < SHORTEST:
            raise BlockError(f"it has {len(signal)} samples to mix, and needs {SHORTEST} or more.")
        rate_ratio = (context.inputs.rate / context.inputs["interference"].rate).limit_denominator(4096)
        # For each sample of the signal, the index of the interference's sample at that time.
        partners = np.minimum(
            np.arange(len(signal)) * rate_ratio.denominator // rate_ratio.numerator, len(interference) - 1
        )
        both = ~np.isnan(signal + interference[partners])
        if not (both.any() and np.ptp(signal[both]) and np.ptp(interference[partners[both]])):
            raise BlockError(
                "one of its 2 inputs is flat or missing wherever the other is present. Check the channels."
            )
        if np.isnan(interference[-1]) and both.mean() < 0.9:
            end = context.time_at(np.flatnonzero(both)[-1])
            context.warn(f"the interference ends sooner, so the mixture is missing after {end:.1f} s.")
        # Resample with a steep filter, since the ECG's spectral images would otherwise lie in the EMG's band.
        added = scipy.signal.resample_poly(
            bridged(interference - np.nanmean(interference)),
            rate_ratio.numerator,
            rate_ratio.denominator,
            window=("kaiser", 10),
            padtype="edge",
        )
        added = np.resize(added, len(signal))
        truth = self._in_band(bridged(signal), context.rate)
        added *= self.ratio.factor * truth[both].std() / self._in_band(added, context.rate)[both].std()
        truth[~both] = added[~both] = np.nan
        return truth + added, truth, added

    def _in_band(self, signal: Samples, rate: float) -> Samples:
        high = min(self.high.hz, 0.49 * rate)
        sections = scipy.signal.butter(4, [min(self.low.hz, 0.9 * high), high], "bandpass", fs=rate, output="sos")
        return np.array(scipy.signal.sosfiltfilt(sections, signal))
