from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from sigloom.blocks.adaptive.buffer import MOST_TAPS, stride_of, tap_axis, width_of
from sigloom.blocks.adaptive.fir import weights_unit
from sigloom.blocks.envelopes.alignment import sides
from sigloom.blocks.numerics.moving_averages import rms_of_windows
from sigloom.runtime.contract.bases import Windowed
from sigloom.runtime.contract.block import Context, Inputs, Port
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import Reach, Window, check_reach
from sigloom.runtime.data.chunks import Flags, Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Duration, Ratio
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.planning.time_limits import ANY_LENGTH

#: The ridge term λ, as a share of the mean diagonal of XᵀX. It keeps the weights small at frequencies that the
#: reference lacks. The value is an empirical choice, exercised on simulated and recorded uterine EMG.
RIDGE = 1e-4
#: The fewest samples per tap that a fit needs. It is a rule of thumb: by chance alone, a fit removes about taps /
#: samples of the wanted signal's power.
LEAST_SAMPLES_PER_TAP = 4


@register("least_squares")
class LeastSquares(Windowed):
    """Gives an FIR filter the weights that leave the least power in a buffer of samples around each moment.

    With X the reference's taps and d the primary signal, w = (XᵀX + λI)⁻¹ Xᵀd, where λ is 1e-4 of XᵀX's mean
    diagonal. Gaps are left out. Where the reference is zero, or under 4 samples a tap remain, the weights are zero.
    Frames serve as several references, in the order that `buffer` gives their taps. US 2003/0125635 A1, [0035].
    """

    inputs = (Port("reference", also=("frames",)), Port("primary"))
    outputs = (Port("weights", "frames"),)

    taps: int = Field(ge=1, le=MOST_TAPS)
    """How many weights there are, for the reference's latest samples, newest first."""
    spacing: Duration = Duration("1 sample")
    """The time between taps, as in `buffer`. The fit takes one sample in each."""
    window: Duration = Duration("10 min")
    """The length of the buffer."""
    every: Annotated[Duration, ANY_LENGTH] = Duration("1 min")
    """How often the weights are fitted afresh. At `window`, each buffer's weights act on just that buffer."""
    quiet: Ratio = Ratio("100 %")
    """Fit only this share of the buffer, the quietest, so that bursts which both signals have are not cancelled."""
    smoothing: Annotated[Duration, ANY_LENGTH] = Duration("30 s")
    """For `quiet`: the window of the RMS that says how loud a moment is. About half a burst."""
    cautious: bool = False
    """Scale the weights by the share of the power that they remove, so that a poor reference does next to nothing."""
    estimate: Literal["subtracted", "added"] = "subtracted"
    """Whether the filter's output is subtracted from the primary signal or added to it."""

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        if not 0 < self.quiet.factor <= 1:
            raise BlockError(f"'quiet' is {self.quiet}, and must be above 0 and at most 100 %.", "quiet")
        axis, taps = tap_axis(inputs.main, self.taps, self.spacing), self.taps * width_of(inputs.main)
        length = self.window.samples(inputs.rate) // stride_of(self.spacing, inputs.rate)
        if self.quiet.factor * length < LEAST_SAMPLES_PER_TAP * taps:
            needed = f"{taps} taps need {LEAST_SAMPLES_PER_TAP * taps} samples to fit"
            raise BlockError(f"{needed}, and {self.quiet} of {self.window} is fewer. Lengthen 'window'.", "window")
        check_reach(length * taps)
        check_reach(self.smoothing.samples(inputs.rate) if self.quiet.factor < 1 else 0)
        unit = weights_unit(inputs["primary"].unit, inputs["reference"].unit)
        return [inputs.main.but(kind="frames", unit=unit, axis=axis)]

    def reach(self, rate: float) -> Reach:
        length = self.window.samples(rate, at_least=1)
        hop = min(length, self.every.samples(rate, at_least=1))
        return Reach(*sides(length - hop + 1, "centred"), hop)

    def apply(self, context: Context, window: Window, reference: Samples, primary: Samples) -> Samples:
        stride = stride_of(self.spacing, context.rate)
        taps, primary = tap_matrix(reference[::stride], self.taps), primary[::stride]
        usable = ~np.isnan(primary + taps.sum(axis=1))
        chosen, weights = usable, np.zeros(taps.shape[1])
        # Loud noise hides the bursts at first, so fit twice, choosing the quiet samples again from the first residual.
        for _ in range(2 if self.quiet.factor < 1 else 1):
            if self.quiet.factor < 1 and usable.any():
                chosen = self._quietest(np.where(usable, primary - taps @ weights, np.nan), context.rate, stride)
            weights = self._fitted(taps[chosen], primary[chosen])
        return np.tile(weights if self.estimate == "subtracted" else -weights, (len(window), 1))

    def _quietest(self, signal: Samples, rate: float, stride: int) -> Flags:
        length = max(1, self.smoothing.samples(rate) // stride)
        level = rms_of_windows(np.pad(signal, sides(length, "centred"), constant_values=np.nan), length, 0)
        present = ~np.isnan(signal)
        return np.asarray(present & (level <= np.quantile(level[present], self.quiet.factor)))

    def _fitted(self, taps: Samples, primary: Samples) -> Samples:
        weights = ridge_fit(taps, primary)
        if self.cautious and weights.any():
            weights *= 1 - np.sum((primary - taps @ weights) ** 2) / (primary @ primary)
        return weights


def tap_matrix(reference: Samples, taps: int) -> Samples:
    """A row for each sample of a signal or of frames, which holds the latest `taps` of them, newest first."""
    padded = np.pad(reference.reshape(len(reference), -1), ((taps - 1, 0), (0, 0)), constant_values=np.nan)
    return sliding_window_view(padded, taps, axis=0)[:, :, ::-1].swapaxes(1, 2).reshape(len(reference), -1)


def ridge_fit(taps: Samples, primary: Samples, share: float = RIDGE) -> Samples:
    """The weights that predict `primary` from the rows of `taps`, or zeros if there is too little to fit."""
    count, covariance = taps.shape[1], taps.T @ taps
    ridge = share * np.trace(covariance) / count
    if len(primary) < LEAST_SAMPLES_PER_TAP * count or not (ridge > 0 and primary @ primary > 0):
        return np.zeros(count)
    return np.asarray(np.linalg.solve(covariance + ridge * np.eye(count), taps.T @ primary), float)
