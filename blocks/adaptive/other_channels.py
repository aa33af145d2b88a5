from collections.abc import Sequence

import numpy as np

from sigloom.blocks.channels.names import GIVE_ALL
from sigloom.runtime.contract.bases import Pointwise
from sigloom.runtime.contract.block import Context, Inputs, Port
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.wires import Axis, WireType

#: A practical limit, since the output grows with the square of the number of channels.
MOST_CHANNELS = 64


@register("other_channels")
class OtherChannels(Pointwise):
    """Gives each channel a frame of all the other channels, in order, to serve as its references in a canceller."""

    outputs = (Port("others", "frames"),)
    per_channel = False

    def check_inputs(self, inputs: Inputs) -> None:
        count = len(inputs.main.channels)
        if count < 2:
            raise BlockError(f"it needs 2 or more channels, and was given 1. {GIVE_ALL}")
        if count > MOST_CHANNELS:
            raise BlockError(f"it was given {count:,} channels, and the limit is {MOST_CHANNELS}. Select fewer.")

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        return [inputs.main.but(kind="frames", axis=Axis("other", tuple(range(1, len(inputs.main.channels)))))]

    def apply(self, context: Context, signal: Samples) -> Samples:
        channels = np.arange(signal.shape[1])
        return signal[:, [np.delete(channels, own) for own in channels]]
