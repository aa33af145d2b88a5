"""What a block diagram shows, with no positions and in no particular file format."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from sigloom.runtime.data.wires import Kind

Shape = Literal["block", "graph", "summer", "multiplier", "gain", "delay", "converter", "input", "output"]
#: A net is all the arrows that leave one output, and so carry the same data. It is named by (box's key, output's name).
Net = tuple[str, str]
MINUS = "−"
#: How many arrows can enter a summer with a side each to themselves. Its fourth side is for its output.
SUMMER_SIDES = 3
TERMINALS: tuple[Shape, Shape] = ("input", "output")
#: The shapes that are drawn as a symbol, with their text beside them, and the round ones among them.
ROUND = ("summer", "multiplier")
SYMBOLS = (*ROUND, "gain", "delay", "converter")


@dataclass
class Box:
    shape: Shape
    heading: str
    facts: tuple[str, ...] = ()
    #: The key of the frame that holds the box, or "" at the top level.
    parent: str = ""
    #: Whether the box is highlighted, because it differs from the experiment's first variant.
    marked: bool = False
    #: What stands inside a symbol, such as Σ.
    sign: str = ""
    is_delay: bool = False
    is_optional: bool = False
    #: Whether the block is an addition to the graph's source.
    is_added: bool = False

    @property
    def is_terminal(self) -> bool:
        return self.shape in TERMINALS

    @property
    def is_symbol(self) -> bool:
        return self.shape in SYMBOLS


@dataclass
class Frame:
    """An opened sub-graph, an enclosure, or the analog or digital part of a graph."""

    heading: str
    parent: str = ""
    is_domain: bool = False
    marked: bool = False
    is_added: bool = False


@dataclass
class Arrow:
    """A wire as it is drawn: from an output of the `tail` box to an input of the `head` box."""

    tail: str
    output: str
    head: str
    input: str
    kind: Kind | None
    #: The lines of text beside the arrow. Of the arrows that leave one output, only one has a label.
    label: tuple[str, ...] = ()
    #: Whether the label starts with a name that the graph gives the wire.
    is_named: bool = False
    sign: str = ""
    #: Whether the input's name is written at the arrow's head.
    names_input: bool = False
    #: Whether the arrow enters by a port that a signal passes through, as opposed to one that steers the block.
    carries: bool = True
    #: Whether the arrow is a fallback, used only if the previous arrow into the same port has no signal.
    is_fallback: bool = False
    is_main: bool = False
    #: Whether the arrow is on a feedback loop's way back.
    returns: bool = False
    marked: bool = False

    @property
    def net(self) -> Net:
        return self.tail, self.output

    @property
    def head_label(self) -> str:
        if self.is_fallback:
            return f"or {self.sign}".strip()
        return self.sign or (self.input if self.names_input else "")


@dataclass
class Diagram:
    """The diagram of one graph. A part's box or frame is keyed by the part's path."""

    boxes: dict[str, Box] = field(default_factory=dict)
    frames: dict[str, Frame] = field(default_factory=dict)
    wires: list[Arrow] = field(default_factory=list)
    main_path: list[str] = field(default_factory=list)
    #: In an experiment's diagram, `caption` is the variant's name, and `remark` says how the variant differs.
    caption: str = ""
    remark: str = ""
    #: The way in which signals flow, or "" if the layout may choose.
    direction: str = ""
    #: Whether a port's name is left out if it has no room, as in an editor, which shows it on request.
    omits_names: bool = False

    def around(self, key: str) -> Iterator[str]:
        """The frames that hold a box or a frame, innermost first."""
        while key := (self.boxes.get(key) or self.frames[key]).parent:
            yield key

    def ids(self, number: int) -> dict[str, str]:
        """Makes up an ID for each box and frame of diagram `number`, since users' own names could be read as markup."""
        return {key: f"d{number}n{place}" for place, key in enumerate([*self.boxes, *self.frames])}

    def entering(self, key: str) -> list[Arrow]:
        return [arrow for arrow in self.wires if arrow.head == key]

    def ports(self, key: str) -> int:
        """The most arrows that one side of a box has to take."""
        return max(len(self.entering(key)), len({arrow.net for arrow in self.wires if arrow.tail == key}))

    def runs_backwards(self, key: str) -> bool:
        """Whether a box lies on a loop's way back, and so is read from right to left."""
        leaving = [arrow for arrow in self.wires if arrow.tail == key and not self.boxes[arrow.head].is_terminal]
        # A block that only feedback enters is on the way back even if it also feeds something ahead.
        sides = (leaving, self.entering(key))
        returns = any(arrow.returns for arrow in leaving) and any(
            all(arrow.returns for arrow in side) for side in sides
        )
        return returns and key not in self.main_path


@dataclass
class Sheet:
    """One picture: a graph, or an experiment's variants one above another."""

    title: str
    source: str
    diagrams: list[Diagram]
    #: Notes to the user on what was asked for and is not shown.
    notes: list[str] = field(default_factory=list)


def terminal(shape: Shape, name: str) -> str:
    """The key of one of the graph's own inputs or outputs. It can't clash with a part's path, which has no colon."""
    return f"{shape}:{name}"
