"""Sources that take their rate, start and length from another wire."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from sigloom.blocks.simulators.filtered_noise import filtered_noise
from sigloom.runtime.contract.block import Block, Context, Inputs, Port, Seed, Worker
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import check_reach
from sigloom.runtime.contract.workers import Stateless
from sigloom.runtime.data.chunks import Chunk, Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Amount, Frequency, Rate, hertz
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.planning.time_limits import ANY_LENGTH

#: Each waveform as a function of its phase in cycles, from 0 to 1. Each starts by rising through zero.
SHAPES: dict[str, Callable[[Samples], Samples]] = {
    "sine": lambda cycle: np.sin(2 * np.pi * cycle),
    "square": lambda cycle: np.where(cycle < 0.5, 1.0, -1.0),
    "triangle": lambda cycle: 1 - 4 * np.abs((cycle + 0.25) % 1 - 0.5),
    "sawtooth": lambda cycle: 2 * ((cycle + 0.5) % 1) - 1,
}
#: Coloured noise is first run for this many periods of its corner frequency, by when the filter's start-up transient
#: has decayed by e^(−4π).
SETTLING_PERIODS = 2
#: The noise filter gets a zero at z = −TRIM, because its gain would otherwise fall too slowly near half the rate. These
#: values are empirical: they hold each power law within 0.5 dB up to 40 % of the rate.
TRIM = {"pink": 0.07, "brown": 0.14}


class Clocked(Block):
    inputs: ClassVar[tuple[Port, ...]] = (Port("clock", also=("mask", "frames", "events", "table")),)
    per_channel = False
    transforms = False


@register("oscillator")
class Oscillator(Clocked):
    """A sine or another wave, on one channel, with the rate, start and length of `clock`, whatever gaps that has.

    amplitude · sin(2π · freq · t + phase), where t counts from the first sample. The other shapes have sharp corners,
    and so they alias. `signal_generator` makes band-limited ones.
    """

    freq: Frequency
    """The wave's frequency."""
    amplitude: Amount = Amount("1")
    """The wave's peak, with a unit or as a bare number."""
    phase: float = Field(0, ge=-360, le=360)
    """The phase at the first sample, in degrees. At 90, a sine is a cosine."""
    shape: Literal["sine", "square", "triangle", "sawtooth"] = "sine"
    """The wave's shape. At a phase of 0, each starts by rising through zero."""

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        return [WireType("signal", inputs.rate, self.amplitude.unit).starting_with(inputs.main)]

    def start(self, context: Context) -> Worker:
        # Whole numbers keep the phase exact, so that a square wave's edges don't jitter and a long run doesn't drift.
        cycles, samples = map(float, (self.freq.exact / context.inputs.rate).as_integer_ratio())
        done = 0

        def wave(clock: Chunk) -> Samples:
            nonlocal done
            index, done = np.arange(done, done + len(clock)), done + len(clock)
            cycle = (index * cycles + self.phase * samples / 360) % samples / samples
            return float(self.amplitude.number) * SHAPES[self.shape](cycle)[:, None]

        return Stateless(wave)


@register("noise")
class Noise(Clocked):
    """Gaussian noise with the rate, start, length and channels of `clock`, whatever gaps that has.

    The power of white noise is spread evenly up to half the rate. Above `corner`, that of pink noise falls as 1/f, and
    that of brown as 1/f². To put it on a signal, add the two with `summer`.
    """

    simulates = True

    rms: Amount = Amount("1")
    """The RMS over a long run, with a unit or as a bare number."""
    colour: Literal["white", "pink", "brown"] = "white"
    """The shape of the spectrum."""
    corner: Annotated[Rate, ANY_LENGTH] = Rate("1 Hz")
    """Below this, the spectrum of pink or brown noise is flat, which keeps its power finite."""
    common: bool = False
    """Gives one channel, which serves all of a signal's alike, in place of independent noise for each."""
    seed: Seed = None

    def check_inputs(self, inputs: Inputs) -> None:
        if self.rms.number < 0:
            raise BlockError(f"'rms' is {self.rms}, and can't be negative.", "rms")
        if self.colour == "white":
            if "corner" in self.model_fields_set and "colour" not in self.model_fields_set:
                raise BlockError("white noise has no 'corner'. Set 'colour' to pink or brown.", "corner")
            return
        if self.corner.exact >= inputs.rate / 2:
            limit = f"{hertz(inputs.rate / 2)}, half its clock's rate"
            raise BlockError(f"'corner' is {self.corner}, and must be below {limit}. Lower it.", "corner")
        check_reach(self._settling(float(inputs.rate)))

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        wire = WireType("signal", inputs.rate, self.rms.unit).starting_with(inputs.main)
        return [wire if self.common else wire.but(channels=inputs.main.channels)]

    def start(self, context: Context) -> Worker:
        numbers = range(len(context.outputs[0].channels))
        draws = [self._drawing(context.random(str(number)), context.rate) for number in numbers]
        return Stateless(lambda clock: float(self.rms.number) * np.stack([draw(len(clock)) for draw in draws]).T)

    def _settling(self, rate: float) -> int:
        return math.ceil(SETTLING_PERIODS * rate / self.corner.hz)

    def _drawing(self, random: np.random.Generator, rate: float) -> Callable[[int], Samples]:
        """A function that gives one channel's next samples, with an RMS of 1."""
        if self.colour == "white":
            return random.standard_normal
        draw = filtered_noise(self._sections(rate), random, self._settling(rate))
        draw(self._settling(rate))
        return draw

    def _sections(self, rate: float) -> Samples:
        """The filter that colours white noise.

        Brown noise needs one pole. For pink noise, poles and zeros alternate an octave apart, which gives half that
        slope.
        """
        octaves = math.ceil(math.log2(2 * rate / self.corner.hz)) if self.colour == "pink" else 1
        roots = np.exp(-2 * np.pi * self.corner.hz / rate * 2.0 ** np.arange(octaves | 1))
        zeros = np.r_[roots[1::2], -TRIM[self.colour]]
        return np.array([[1, -zero, 0, 1, -pole, 0] for zero, pole in zip(zeros, roots[::2], strict=True)])
