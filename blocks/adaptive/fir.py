from collections.abc import Sequence

from sigloom.blocks.adaptive.buffer import lags_of
from sigloom.runtime.contract.block import Inputs, Port
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.loops.step import Step


@register("fir")
class Fir(Step):
    """An FIR filter whose weights may change at every sample: Σ weights · taps."""

    inputs = (Port("taps", "frames"), Port("weights", "frames"))

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        taps, weights = inputs["taps"], inputs["weights"]
        lengths = [len(wire.axis.values) if wire.axis else 0 for wire in (taps, weights)]
        if lengths[0] != lengths[1]:
            raise BlockError(
                f"it has {lengths[0]} taps and {lengths[1]} weights. Feed both from buffers of one length."
            )
        if taps.axis and weights.axis and taps.axis.name == weights.axis.name and lags_of(taps) != lags_of(weights):
            raise BlockError("its taps and its weights are for different lags. Give both the same 'spacing'.")
        unit = weights.unit.removesuffix(_per(taps.unit))
        if weights.unit and taps.unit and unit == weights.unit:
            raise BlockError(f"weights in {weights.unit} don't suit taps in {taps.unit}. Adapt them on the same taps.")
        unit = unit.removeprefix("1") if weights.unit else taps.unit
        return [WireType("signal", taps.rate, unit).starting_with(taps)]

    @staticmethod
    def output(memory: Samples, constants: tuple[()], taps: Samples, weights: Samples) -> float:
        return dot(weights, taps)


def weights_unit(output: str, taps: str) -> str:
    """The unit of weights that turn taps in one unit into an output in another."""
    return f"{output or 1}{_per(taps)}" if output or taps else ""


def _per(unit: str) -> str:
    """The suffix that divides by `unit`, such as "/mV" or "/(m/s)"."""
    if not unit:
        return ""
    return f"/{unit}" if unit.isalnum() else f"/({unit})"


def dot(first: Samples, second: Samples) -> float:
    """The dot product. It keeps two partial sums, so that each addition needn't wait for the one before."""
    even, odd, length = 0.0, 0.0, len(first)
    for pair in range(length // 2):
        even += first[2 * pair] * second[2 * pair]
        odd += first[2 * pair + 1] * second[2 * pair + 1]
    if length % 2:
        even += first[length - 1] * second[length - 1]
    return even + odd
