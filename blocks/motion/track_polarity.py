from collections.abc import Sequence

import numpy as np

from sigloom.blocks.numerics.moving_averages import centred_mean
from sigloom.runtime.contract.bases import Windowed
from sigloom.runtime.contract.block import Context, Inputs, Port
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import Reach, Window
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Duration, hertz
from sigloom.runtime.data.wires import WireType

#: The context that the block takes on each side, in multiples of the longer of `evidence` and `window`. It is a
#: generous practical limit, since a clear flip of polarity is settled within a few such lengths.
REACH_FACTOR = 16


@register("track_polarity")
class TrackPolarity(Windowed):
    """Finds where a reference agrees in sign with the artifact in a signal (+1), and where it is opposite (−1).

    With a and b the two less their moving means, the agreement is ab / (RMS a · RMS b), which has no unit. The
    polarity is the one that maximises ∫ polarity · agreement dt, less 2 · evidence for each flip (Viterbi, 1967).
    So a flip is taken only once it is sure, and is then dated back to where it happened.
    """

    inputs = (Port("signal"), Port("reference"))
    outputs = (Port("polarity"),)

    window: Duration = Duration("250 ms")
    """The RMS is taken over this, and the means over twice this."""
    evidence: Duration = Duration("300 ms")
    """A flip needs the equivalent of perfect correlation for this long, and a flip there and back twice that."""

    def check_inputs(self, inputs: Inputs) -> None:
        for name in ("window", "evidence"):
            if getattr(self, name).samples(inputs.rate) < 2:
                message = f"{name!r} is {getattr(self, name)}, under 2 samples at {hertz(inputs.rate)}."
                raise BlockError(f"{message} Check the rate, or lengthen it.", name)

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        return [inputs.main.but(unit="")]

    def reach(self, rate: float) -> Reach:
        reach = REACH_FACTOR * max(self.window.samples(rate), self.evidence.samples(rate))
        return Reach(reach, reach, hop=2 * reach)

    def apply(self, context: Context, window: Window, signal: Samples, reference: Samples) -> Samples:
        return self.polarity(signal, reference, context.rate)[window.core]

    def polarity(self, signal: Samples, reference: Samples, rate: float) -> Samples:
        length = self.window.samples(rate)
        agreement = _standardised(signal, length) * _standardised(reference, length)
        polarity = _best_path(np.nan_to_num(agreement), self.evidence.samples(rate))
        return np.where(np.isnan(signal + reference), np.nan, polarity)


def _standardised(signal: Samples, length: int) -> Samples:
    """Subtracts the signal's moving mean, and divides by its moving RMS. Flat or missing parts become zero."""
    swing = signal - centred_mean(signal, 2 * length)
    level = np.sqrt(centred_mean(swing**2, length))
    return np.divide(swing, level, out=np.zeros(len(signal)), where=level > 0)


@kernel
def _best_path(agreement: Samples, evidence: float) -> Samples:
    """Finds the best polarity, +1 or −1, at each sample by the Viterbi algorithm.

    With only two states, it need only track `lead`: how far the best path that ends in +1 is ahead of the best in −1.
    """
    leads, lead = np.empty(len(agreement)), 0.0
    for n in range(len(agreement)):
        # The lead is clipped at the cost of a flip, since the trailing state can be reached by flipping the leading
        # one.
        lead = leads[n] = min(max(lead, -evidence), evidence) + agreement[n]
    path, polarity = np.empty(len(agreement)), -1.0 if lead < 0 else 1.0
    for n in range(len(agreement) - 1, -1, -1):
        if abs(leads[n]) > evidence:
            polarity = np.sign(leads[n])
        path[n] = polarity
    return path
