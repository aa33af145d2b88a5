from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sigloom.blocks.adaptive.adaptation import Rule
from sigloom.blocks.adaptive.buffer import MOST_TAPS, lags_of, stride_of
from sigloom.blocks.adaptive.least_squares import LEAST_SAMPLES_PER_TAP, RIDGE, ridge_fit, tap_matrix
from sigloom.runtime.contract.block import WHOLE, Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import Reach, Window, Windows, check_reach
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Duration
from sigloom.runtime.data.wires import WireType

# The constants below are empirical choices, exercised on simulated and recorded uterine EMG.

#: The taps fall short if a longer filter would remove this share of the power that they leave.
LEAST_GAIN = 0.5
#: Taps that leave under this share of the primary's power have done their job, whatever a longer filter could add.
NEGLIGIBLE = 0.05
#: Each fit takes this many samples for each tap of the longer filter.
SAMPLES_PER_TAP = 24
#: Large weights of opposite signs can predict smooth noise a little beyond the taps. Least squares finds them, and LMS
#: takes too long. A fit with this ridge, as a share of the taps' mean power, stands for what LMS reaches.
LMS_RIDGE = 0.1


@register("check_taps")
class CheckTaps(Block):
    """Warns if a canceller's taps can't reach the noise that its primary signal shares with its reference.

    It compares least-squares fits on the `taps` alone, and with the reference at lags that go `within` to each side.
    So it judges the filter's span, not how the weights adapt. The block runs even if nothing reads its output, which is
    the share of the remaining power that the longer filter would remove.
    """

    inputs = (Port("primary"), Port("taps", "frames"))
    outputs = (Port("missed", "constant", unit="%"),)
    watches = True

    within: Duration = Duration("10 s")
    """The longest lag that is tried, to each side of the primary signal."""
    spacing: Duration = Duration("250 ms")
    """The time between those lags. It must be under half a period of the noise."""
    buffered: bool = True
    """Whether the canceller fits its weights to a buffer. If not, it adapts by `rule`."""
    rule: Rule = "nlms"
    """As in `adaptation`. Unlike least squares and `rls`, the two forms of LMS reach little beyond their taps."""

    def lags_to_each_side(self, rate: float) -> int:
        return max(1, self.within.samples(rate) // stride_of(self.spacing, rate))

    def reach(self, rate: float) -> Reach:
        stride, lags = stride_of(self.spacing, rate), self.lags_to_each_side(rate)
        return Reach(lags * stride, lags * stride, hop=SAMPLES_PER_TAP * (2 * lags + 1) * stride)

    def check_inputs(self, inputs: Inputs) -> None:
        if 2 * self.lags_to_each_side(float(inputs.rate)) >= MOST_TAPS:
            raise BlockError(f"it would try over {MOST_TAPS:,} lags. Shorten 'within', or raise 'spacing'.", "within")
        check_reach(self.reach(float(inputs.rate)).hop)

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        return [inputs.main.as_kind("constant").but(unit="%")]

    def lag(self, inputs: Inputs) -> float:
        return WHOLE

    def start(self, context: Context) -> Worker:
        return _Comparing(self, context)


class _Comparing:
    def __init__(self, block: CheckTaps, context: Context) -> None:
        self._context, self._lags = context, np.array(lags_of(context.inputs["taps"]))
        self._side, self._stride = block.lags_to_each_side(context.rate), stride_of(block.spacing, context.rate)
        reach = block.reach(context.rate)
        self._windows = Windows(Reach(self._side, self._side, reach.hop // self._stride), self._add)
        self._skip = 0
        self._ridge = RIDGE if block.buffered or block.rule == "rls" else LMS_RIDGE
        #: The energy of the primary signal, of what the taps leave of it, and of what the longer filter leaves.
        self._energies = np.zeros(3)

    def process(self, primary: Samples, taps: Samples) -> None:
        picked = slice(self._skip, None, self._stride)
        self._skip = (self._skip - len(primary)) % self._stride
        if len(primary[picked]):
            self._windows.push(primary=primary[picked].copy(), taps=taps[picked].copy())

    def _add(self, window: Window, primary: Samples, taps: Samples) -> None:
        around = tap_matrix(taps[:, self._lags == 0], 2 * self._side + 1)[2 * self._side :]
        longer, primary = np.hstack([taps[window.core], around]), primary[window.core]
        usable = ~np.isnan(primary + longer.sum(axis=1))
        longer, primary = longer[usable], primary[usable]
        if len(primary) >= LEAST_SAMPLES_PER_TAP * longer.shape[1]:
            left, least = (_left(lags, primary, self._ridge) for lags in (longer[:, : len(self._lags)], longer))
            self._energies += primary @ primary, left, least

    def finish(self) -> Samples:
        self._windows.flush()
        whole, left, least = self._energies
        missed = max(0.0, 1 - least / left) if left else 0.0
        if missed > LEAST_GAIN and left > NEGLIGIBLE * whole:
            self._context.warn(
                f"the taps, which span {self._lags.max() / self._context.rate:.3g} s, can't reach all the noise that "
                f"the two signals share: other lags would remove {100 * missed:.0f} % of the power that they leave. "
                "Use more taps or a wider spacing, and delay the primary signal by half of their span."
            )
        return np.array(100 * missed)


def _left(taps: Samples, primary: Samples, ridge: float) -> float:
    """The energy that a fit leaves, scaled up by what so many weights would remove by chance."""
    residual = primary - taps @ ridge_fit(taps, primary, ridge)
    return float(residual @ residual / (1 - taps.shape[1] / len(taps)))
