"""The one contract between a block and the engine.

A `Block` is a frozen declaration of ports and parameters. `plan` says what it will give, and `start` makes
a `Worker`, which holds all the state of one run. Most blocks extend a base in `bases` instead.
"""

from __future__ import annotations

import hashlib
import inspect
import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Annotated, Any, ClassVar, Protocol

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from sigloom.runtime.contract.docstrings import field_docstrings
from sigloom.runtime.data.chunks import Array
from sigloom.runtime.data.wires import Column, Kind, WireType

#: The lag of a block that needs all of its input before it gives anything.
WHOLE = math.inf
#: The unit of a column of moments, in seconds from the start of the array that a detector searched.
TIME = "time"
#: The type of the parameter `seed`, which every block that uses randomness has.
Seed = Annotated[int | None, Field(description="Replaces the block's name as its seed, so that two can draw alike.")]


@dataclass(frozen=True)
class Port:
    """An input or an output. A block's first input and first output are its main ones."""

    name: str
    kind: Kind = "signal"
    #: The block can run without this input, and its worker then doesn't get that argument.
    optional: bool = False
    #: The input takes any number of wires, which the worker gets as a list.
    many: bool = False
    #: The input is converted to the main input's unit, and the planner refuses a unit that doesn't convert.
    same_unit: bool = False
    #: The sign that a diagram shows where the wire meets the block.
    sign: str = ""
    #: Other kinds of wire that the port accepts. An output that lists any takes on the kind of the main input.
    also: tuple[Kind, ...] = ()
    #: A side input of a `Whole` block that keeps its own length and start, such as another recording's maximal effort.
    entire: bool = False
    #: Like `same_unit`, but a unit that can't be converted arrives as it is.
    prefers_same_unit: bool = False
    #: For an output of events or a table: each column's unit, where `{unit}` stands for the main input's.
    columns: Mapping[str, str] = field(default_factory=dict, hash=False)
    #: An output's unit, if that doesn't follow from the inputs.
    unit: str | None = None

    @property
    def kinds(self) -> tuple[Kind, ...]:
        return (self.kind, *self.also)

    @property
    def time_columns(self) -> list[str]:
        return [name for name, unit in self.columns.items() if unit == TIME]

    def output_type(self, main: WireType) -> WireType:
        """What the port carries as an output, on the clock and channels of the main input."""
        wire = main if self.also else main.as_kind(self.kind)
        wire = wire if self.unit is None else wire.but(unit=self.unit)
        columns = [
            Column(name, "s" if unit == TIME else unit.replace("{unit}", main.unit).strip("·"), is_time=unit == TIME)
            for name, unit in self.columns.items()
        ]
        return wire.but(columns=tuple(columns)) if columns else wire


@dataclass(frozen=True)
class OwnPorts:
    """Stands in a class for `inputs` or `outputs` that depend on its parameters, as a formula's inputs do."""

    of: Callable[[Any], tuple[Port, ...]]
    #: The ports that are shown when there is no instance to ask, as on the reference page.
    typical: tuple[Port, ...]

    def __get__(self, block: Block | None, kind: type[Block]) -> tuple[Port, ...]:
        return self.typical if block is None else self.of(block)


@dataclass(frozen=True)
class Inputs:
    """The types of a block's connected inputs."""

    wires: Mapping[str, Sequence[WireType]]
    #: The first input's type. If the block works channel by channel, this type has the channels of the widest input.
    first: WireType | None = None

    def __contains__(self, port: str) -> bool:
        return port in self.wires

    def __getitem__(self, port: str) -> WireType:
        return self.wires[port][0]

    @property
    def main(self) -> WireType:
        assert self.first is not None, "a source has no main input"
        return self.first

    @property
    def rate(self) -> Fraction:
        return self.main.rate

    def later(self, seconds: Fraction) -> Inputs:
        wires = {port: [wire.later(seconds) for wire in wires] for port, wires in self.wires.items()}
        return Inputs(wires, self.first and self.first.later(seconds))


@dataclass(frozen=True)
class Plan:
    """What a block promises. A change of rate is the ratio of an output's rate to the main input's."""

    #: The type of each output, in the order of the ports.
    outputs: Sequence[WireType]
    #: The most samples of the main input by which an output may trail it.
    lag: float = 0
    #: The seconds that a source will give, or 0 if that is not known.
    duration: float = 0.0


@dataclass(frozen=True)
class Context:
    """What a worker may know of its run."""

    inputs: Inputs
    outputs: Sequence[WireType]
    #: Gives the user a warning, as one sentence.
    warn: Callable[[str], None]
    channel: int = 0
    #: The values on constant and entire inputs, by port. A block starts only when they have all arrived.
    constants: Mapping[str, Array] = field(default_factory=dict)
    seed: tuple[int | str, ...] = ()
    #: True for a source that `can_follow` and runs beside an input. It must then go on until the engine stops it.
    endless: bool = False
    #: Tells the methods paragraph what the block found, in words that follow "This found", such as "hum at 50 Hz".
    report: Callable[[str], None] = field(default=lambda finding: None)
    #: The start and end, in the recording's seconds, of each span that the user left out. It deserves no warning.
    excluded: Sequence[tuple[float, float]] = ()
    #: True in a stream, whose end may be days away. A block should then warn of a trouble as it arises.
    live: bool = False

    @property
    def rate(self) -> float:
        """The main input's rate in hertz, or a source's own."""
        return float((self.inputs.first or self.outputs[0]).rate)

    def time_at(self, index: float) -> float:
        """The recording's time at a sample of the main input, in seconds, for a message to the user."""
        return (self.inputs.first or self.outputs[0]).start + index / self.rate

    def random(self, purpose: str = "") -> np.random.Generator:
        """A generator that depends on the run's seed, the block's name, the channel and `purpose` alone."""
        assert self.seed, "a block that uses randomness declares the parameter `seed: Seed = None`"
        digest = hashlib.sha256(repr((self.seed, self.channel, purpose)).encode()).digest()
        return np.random.default_rng(int.from_bytes(digest))


class Worker(Protocol):
    """The state of one block in one run.

    Both methods return whatever is ready: None, a chunk for the only output, or a tuple with a chunk or
    None for each output. They may also return a list of consecutive results, to avoid joining large chunks.
    The engine keeps what they return, so they must not change it afterwards.
    A worker that only queues its spans may set `takes_pieces = True`. Chunks are then not joined for it.
    """

    def process(self, *args: Any, **spans: Any) -> Any:
        """Take the next span of each input, named after its port. No span is empty, and none may be changed."""

    def finish(self) -> Any:
        """The input has ended: give the rest."""


class Block(BaseModel):
    """An operation on wires. Its fields are its parameters, and their docstrings are its help."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    inputs: ClassVar[tuple[Port, ...]] = (Port("signal"),)
    outputs: ClassVar[tuple[Port, ...]] = (Port("out"),)
    #: Each channel gets a worker of its own and one-dimensional spans, and an input with one channel serves
    #: them all. Otherwise one worker gets spans shaped (samples, channels).
    per_channel: ClassVar[bool] = True
    #: Inputs may differ in rate. Their spans then cover the same time.
    several_rates: ClassVar[bool] = False
    #: An output sample depends on the input at that same sample. A loop needs one block for which this is false.
    feeds_through: ClassVar[bool] = True
    #: The block exists to give warnings, so it runs even if nothing reads it, and diagrams leave it out.
    watches: ClassVar[bool] = False
    #: The main output is a changed copy of the main input, which replaces it when the block is dropped.
    transforms: ClassVar[bool] = True
    #: The block makes up a signal although it has an input, so results that depend on it are labelled simulated.
    simulates: ClassVar[bool] = False
    #: The block can sit in a feedback loop. The bases `Elementwise` and `Step` set this.
    can_loop: ClassVar[bool] = False

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        super().__pydantic_init_subclass__(**kwargs)
        if undescribed := {name: each for name, each in cls.model_fields.items() if each.description is None}:
            docstrings = field_docstrings(cls)
            for name, parameter in undescribed.items():
                parameter.description = docstrings.get(name)

    def check_inputs(self, inputs: Inputs) -> None:
        """Raise a `BlockError` for inputs that the block can't work on, or parameters that don't suit them."""

    def plan(self, inputs: Inputs) -> Plan:
        """Say what the block will give, for inputs that have passed `check_inputs`."""
        return Plan(self.output_types(inputs), self.lag(inputs))

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        """By default, each output has the main input's clock, unit and channels."""
        return [port.output_type(inputs.main) for port in self.outputs]

    def lag(self, inputs: Inputs) -> float:
        return 0

    def kept_range(self, inputs: Inputs) -> tuple[float, float] | None:
        """A block that blanks samples on purpose returns the start and stop of the range that it keeps."""
        return None

    def takes_history(self, inputs: Inputs) -> bool:
        """False if the block counts from its input's start or end. In a run on a range, it then sees only the range."""
        return True

    @abstractmethod
    def start(self, context: Context) -> Worker: ...

    @classmethod
    def names_its_inputs(cls) -> bool:
        """Whether the names of the block's inputs depend on its parameters."""
        return isinstance(inspect.getattr_static(cls, "inputs"), OwnPorts)

    @classmethod
    def summary(cls) -> str:
        """The first paragraph of the docstring."""
        return " ".join(inspect.cleandoc(cls.__doc__ or "").split("\n\n")[0].split())
