"""The parameters that say what counts as a contraction, offline and live."""

from __future__ import annotations

from sigloom.runtime.contract.block import Block, Inputs
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Duration, Ratio


class ContractionCriteria(Block):
    """The base of the blocks that find contractions in an envelope."""

    threshold: Ratio = Ratio("1.8")
    """How many times the resting level the envelope must reach."""
    edge: Ratio = Ratio("30 %")
    """Onset and offset are where the envelope crosses this share of the size."""
    shortest: Duration = Duration("25 s")
    """Of a row, from onset to offset. A gap up to this long doesn't split a contraction."""
    longest: Duration = Duration("4 min")
    """Anything longer is taken for a change in the noise."""
    window: Duration = Duration("5 min")
    """The resting level is the 20th percentile over this long."""

    def check_inputs(self, inputs: Inputs) -> None:
        if self.threshold.factor <= 1:
            raise BlockError(f"'threshold' is {self.threshold}, and must be above 1.", "threshold")
        if not 0 < self.edge.factor < 1:
            raise BlockError(f"'edge' is {self.edge}, and must be between 0 and 100 %.", "edge")
        for name, length in (("longest", self.longest), ("window", self.window)):
            if length.samples(inputs.rate) <= self.shortest.samples(inputs.rate):
                raise BlockError(f"{name!r} ({length}) must be longer than 'shortest' ({self.shortest}).", name)
