from __future__ import annotations

from fractions import Fraction
from typing import ClassVar

import numpy as np

from sigloom.blocks.channels.names import Names
from sigloom.blocks.hardware.frontend.analog_front_end import section_filter
from sigloom.blocks.hardware.frontend.tolerances import Each, check_each, check_spread, deviation, for_channel
from sigloom.blocks.hardware.frontend.true_response import true_sections
from sigloom.runtime.contract.block import Block, Context, Inputs, Port, Seed, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import BlockError, suggestion
from sigloom.runtime.data.quantities import Duration, Quantity, Ratio
from sigloom.runtime.data.units import conversion

#: What is left between the body and an electrode that has come off. Both are modelling choices.
STRAY_FARADS, LEAK_OHMS = 2e-12, 1e11


class _Component(Quantity):
    def _check(self) -> None:
        super()._check()
        if self.number <= 0:
            raise ValueError(f"{self} must be above 0.")

    @property
    def si(self) -> float:
        return float(self.number * self.scales[self.unit])


class Resistance(_Component):
    example = "51 kohm"
    scales: ClassVar = {
        prefix + name: 1000**power
        for power, prefix in enumerate(("", "k", "M", "G"))
        for name in ("ohm", "\N{GREEK CAPITAL LETTER OMEGA}", "\N{OHM SIGN}")
    }


class Capacitance(_Component):
    example = "47 nF"
    scales: ClassVar = {
        f"{prefix}F": Fraction(1, 10**power) for prefix, power in {"p": 12, "n": 9, "u": 6, "µ": 6, "μ": 6}.items()
    }


@register("electrode_impedance")
class ElectrodeImpedance(Block):
    """Simulates skin electrodes, whose impedance divides each channel's voltage against the device's input.

    H = Y / (Y + Y_in), on an analog wire, where each admittance is a resistor beside a capacitor: Y = 1/R + jωC.
    Electrodes that differ turn common mode into a difference before any amplifier sees it. A `current` that the
    device drives into each input adds current / (Y + Y_in), and returns through an ideal neutral electrode.
    """

    inputs = (Port("signal"), Port("current", optional=True))

    resistance: Each[Resistance] = (Resistance("51 kohm"),)
    """The electrode's resistance: one value, or a list with one for each channel."""
    capacitance: Each[Capacitance] = (Capacitance("47 nF"),)
    """The capacitance in parallel with that resistance: one value, or a list."""
    spread: Ratio = Ratio("0 %")
    """Each electrode's two values are drawn from within this much to each side."""
    only: Each[str] | None = None
    """The channels that have this impedance, as in an imbalance test. The others then have none."""
    input_resistance: Resistance = Resistance("1 Gohm")
    """The device's resistance from each input to ground."""
    input_capacitance: Capacitance = Capacitance("200 pF")
    """The capacitance of the cable and the device, from each input to ground."""
    detach: Names = ()
    """The channels whose electrodes come off, which leaves them only 2 pF to the body."""
    detach_at: Duration = Duration("0 s")
    """When they come off. The change is instant."""
    seed: Seed = None

    def check_inputs(self, inputs: Inputs) -> None:
        check_each(inputs, resistance=self.resistance, capacitance=self.capacitance)
        check_spread(spread=self.spread)
        for parameter in ("only", "detach"):
            for name in getattr(self, parameter) or ():
                if name not in inputs.main.channels:
                    hint = suggestion(name, inputs.main.channels)
                    raise BlockError(f"there is no channel {name!r}. {hint}", parameter)
        if "current" in inputs and not _scale_of_drop(inputs):
            units = f"{inputs['current'].unit or 'no unit'} and {inputs.main.unit or 'no unit'}"
            raise BlockError(f"'current' must be in a unit such as nA, and the signal in one such as mV, not {units}.")

    def start(self, context: Context) -> Worker:
        name = context.inputs.main.channels[context.channel]
        siemens = 1 / (for_channel(self.resistance, context).si * deviation(self.spread, context, "resistance"))
        farads = for_channel(self.capacitance, context).si * deviation(self.spread, context, "capacitance")
        attached = _Divider(self, context, siemens, farads) if not self.only or name in self.only else _Short()
        if name not in self.detach:
            return attached
        detached = _Divider(self, context, 1 / LEAK_OHMS, STRAY_FARADS)
        return _Switch(attached, detached, self.detach_at.samples(context.rate))


def _scale_of_drop(inputs: Inputs) -> float:
    """What the current's unit times an ohm is in the signal's unit, or 0 if they are no current and voltage."""
    current, voltage = inputs["current"].unit, inputs.main.unit
    return (conversion(current, "A") or 0) * (conversion("V", voltage) or 0) if current and voltage else 0


class _Divider:
    """An electrode of some conductance and capacitance, into the device's input."""

    def __init__(self, block: ElectrodeImpedance, context: Context, siemens: float, farads: float) -> None:
        all_siemens, all_farads = siemens + 1 / block.input_resistance.si, farads + block.input_capacitance.si
        zero, pole = np.array([[-siemens / farads], [-all_siemens / all_farads]])
        self._from_body = section_filter(true_sections(zero, pole, farads / all_farads, context.rate))
        if "current" in context.inputs:
            gain = _scale_of_drop(context.inputs) / all_farads
            self._from_current = section_filter(true_sections(np.empty(0), pole, gain, context.rate))

    def process(self, signal: Samples, current: Samples | None = None) -> Samples:
        voltage: Samples = self._from_body.process(signal=signal)
        return voltage if current is None else voltage + self._from_current.process(signal=current)

    def finish(self) -> None:
        return None


class _Short:
    """An electrode with no impedance."""

    def process(self, signal: Samples, current: Samples | None = None) -> Samples:
        return signal

    def finish(self) -> None:
        return None


class _Switch:
    """Gives one worker's output for a number of samples, and then another's. Both run from the start."""

    def __init__(self, first: Worker, second: Worker, after: int) -> None:
        self._first, self._second, self._left = first, second, after

    def process(self, **inputs: Samples) -> Samples:
        first, second = self._first.process(**inputs), self._second.process(**inputs)
        count = min(self._left, len(first))
        self._left -= count
        return np.concatenate((first[:count], second[count:]))

    def finish(self) -> None:
        return None
