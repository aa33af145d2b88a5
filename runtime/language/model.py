"""A graph as it was written: names and text, with nothing looked up yet."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from sigloom.runtime.contract.block import Port
from sigloom.runtime.data.errors import Where
from sigloom.runtime.data.wires import Kind
from sigloom.runtime.language.document import Node, Text

#: A wire as written: the names of its candidate sources, of which the first that is present is used. Most have one.
WireSpec = tuple[Text, ...]
#: The key for the lane of a chain that has only one lane, and for wires that are given without a port name.
MAIN = ""
#: The kinds of panel, and the kinds of wire that each can show.
PANELS: dict[str, tuple[Kind, ...]] = {
    "traces": ("signal", "mask", "events"),
    "spectra": ("signal",),
    "curves": ("constant",),
    "points": ("events", "table"),
    "overlay": ("events",),
}
#: The ways in which a diagram's signals can flow.
DIRECTIONS = ("right", "down")


@dataclass(frozen=True)
class Parameter:
    value: Node
    options: tuple[Text, ...] = ()
    about: str = ""


@dataclass(frozen=True)
class Input:
    port: Port
    #: The kind of unit that the input must have, such as V.
    unit: str = ""
    about: str = ""
    where: Where | None = None
    #: The input takes every channel of a file, unless the user picks some.
    all_channels: bool = False


@dataclass(frozen=True)
class Entry:
    """One use of a block or of a graph."""

    name: Text
    use: Text
    #: Where a file named by `use` is looked for.
    folder: Path
    #: The input wires, by port. Those given without a port are under `MAIN`, and fill the ports in order.
    wires: Mapping[str, tuple[WireSpec, ...]] = field(default_factory=dict)
    params: Mapping[str, Node] = field(default_factory=dict)
    when: Text | None = None
    ref: str = ""
    label: str = ""
    lane: Text | None = None
    dropped: bool = False
    #: If this entry replaced another block: the graph's outputs that came from that block's ports of the same name. The
    #: new block may lack those ports.
    side_outputs: tuple[str, ...] = ()
    #: Edits to the graph that `use` names.
    inner: tuple[Edits, ...] = ()


@dataclass(frozen=True)
class Chain:
    lanes: Mapping[str, WireSpec]
    stages: tuple[Text, ...]


@dataclass(frozen=True)
class Panel:
    title: str
    kind: str
    #: The wires to show, by their labels in the legend.
    wires: Mapping[str, WireSpec]
    #: The column of events that is shown.
    column: Text | None = None
    #: The label of the vertical axis.
    label: str = ""
    log: bool = False
    #: The labels of those `wires` whose events are drawn as dots on the first trace or waves, and as upright lines.
    marks: tuple[str, ...] = ()
    guides: tuple[str, ...] = ()


@dataclass(frozen=True)
class Plot:
    title: str
    panels: tuple[Panel, ...]
    #: The interval that traces show, in seconds. None shows everything.
    span: tuple[float, float] | None = None
    #: The frequencies that spectra show, in hertz.
    band: tuple[float, float] | None = None


@dataclass(frozen=True)
class DiagramSpec:
    """How a graph is drawn. Blocks are named by their paths from this graph."""

    #: The text to write on each wire.
    wires: Mapping[Text, Text] = field(default_factory=dict)
    #: The blocks and the other enclosures that each enclosure holds, by its heading.
    enclosures: Mapping[str, tuple[Text, ...]] = field(default_factory=dict)
    open: tuple[Text, ...] = ()
    hide: tuple[Text, ...] = ()
    #: The blocks that the graph's source doesn't have.
    added: tuple[Text, ...] = ()
    direction: str = ""
    #: The names of the parameters to show, or the one word "all" or "none". If it is empty, the first few show.
    params: tuple[Text, ...] = ()


@dataclass(frozen=True)
class GalleryEntry:
    #: The plot that a gallery shows in place of the diagram.
    plot: str = ""
    caption: str = ""


@dataclass(frozen=True)
class Addition:
    entry: Entry
    #: `after` or `before` names the stage of the chain that the new block goes next to.
    after: Text | None = None
    before: Text | None = None


@dataclass(frozen=True)
class Edits:
    """Changes to a graph, applied in the order of these fields."""

    add: tuple[Addition, ...] = ()
    replace: tuple[Entry, ...] = ()
    drop: tuple[Text, ...] = ()
    order: tuple[Text, ...] | None = None
    rewire: Mapping[str, tuple[WireSpec, ...]] = field(default_factory=dict)
    set: Mapping[str, Node] = field(default_factory=dict)


@dataclass(frozen=True)
class GraphSpec:
    #: A shipped name, or the path as the user gave it.
    name: str
    path: Path
    #: This file and those that it extends.
    files: tuple[Path, ...] = ()
    title: str = ""
    source: str = ""
    about: str = ""
    params: Mapping[str, Parameter] = field(default_factory=dict)
    inputs: Mapping[str, Input] = field(default_factory=dict)
    blocks: Mapping[str, Entry] = field(default_factory=dict)
    chain: Chain | None = None
    outputs: Mapping[str, WireSpec] = field(default_factory=dict)
    example: Entry | None = None
    metrics: Mapping[str, Entry] = field(default_factory=dict)
    plots: Mapping[str, Plot] = field(default_factory=dict)
    diagram: DiagramSpec = field(default_factory=DiagramSpec)
    gallery: GalleryEntry = GalleryEntry()
    #: The targets of the user's `set` edits, each of which should change something.
    settings: tuple[str, ...] = field(default=(), compare=False)
    #: Names whose definitions were faulty. The fault is reported once, and not again at each use.
    faulty: frozenset[str] = frozenset()
