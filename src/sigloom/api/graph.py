"""A graph, as Python programs use it."""

from __future__ import annotations

import dataclasses
import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sigloom.api.saving import History, save_graph
from sigloom.diagrams.drawing import Variant, format_of, picture, save
from sigloom.experiments.live.stream import PATIENCE, Channels, Stream, events_of, signals_of, waits_of
from sigloom.experiments.pictures.single import look_of, picture_of
from sigloom.experiments.response.choosing import Request
from sigloom.experiments.response.tables import frequency_table, impulse_table
from sigloom.experiments.run.single import Result, run_in_memory
from sigloom.runtime.contract.registry import shipped_graphs
from sigloom.runtime.data.errors import Faults, InputError, OutputError, listing
from sigloom.runtime.data.values import Constant, RateLike, Value
from sigloom.runtime.language.circuit import Absent
from sigloom.runtime.language.decoding import decoded
from sigloom.runtime.language.document import from_keywords, plain
from sigloom.runtime.language.edits import edited, file_name, probed
from sigloom.runtime.language.flatten import flatten
from sigloom.runtime.language.loader import load_spec, locate
from sigloom.runtime.language.model import GraphSpec
from sigloom.runtime.language.syntax import check_edit_keys, read_edits

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]


class Graph:
    """A checked pipeline, as `load` gives it. It never changes: each edit returns a new graph."""

    def __init__(self, spec: GraphSpec, faults: Faults | None = None, history: History | None = None) -> None:
        self._circuit, self._history = flatten(spec, faults), history or History()

    @property
    def title(self) -> str:
        return self._circuit.spec.title

    @property
    def inputs(self) -> list[str]:
        return list(map(str, self._circuit.spec.inputs))

    @property
    def outputs(self) -> list[str]:
        return list(self._circuit.outputs)

    @property
    def params(self) -> dict[str, Any]:
        """The graph's own parameters, as text."""
        return {str(name): plain(parameter.value) for name, parameter in self._circuit.spec.params.items()}

    @property
    def order(self) -> list[str]:
        """The stages of the chain, less those that are dropped."""
        spec = self._circuit.spec
        return [str(stage) for stage in spec.chain.stages if not spec.blocks[stage].dropped] if spec.chain else []

    def edit(self, **edits: Any) -> Graph:
        """Apply `add`, `replace`, `drop`, `order`, `rewire` and `set` together, and check only the outcome."""
        table, faults = from_keywords(**edits), Faults()
        check_edit_keys(table, "an edit", self._circuit.spec, faults)
        spec = edited(self._circuit.spec, read_edits(table, Path()), faults)
        return Graph(spec, faults, self._history.after(plain(table)))

    def set(self, values: Mapping[str, Any]) -> Graph:
        """Set the graph's parameters (`"mains"`) and its blocks' (`"gate.threshold"`)."""
        return self.edit(set=values)

    def reorder(self, stages: Sequence[str]) -> Graph:
        """Put the stages of the chain in this order."""
        return self.edit(order=stages)

    def drop(self, *names: str | Iterable[str]) -> Graph:
        """Take blocks out. Each passes its main input on."""
        return self.edit(drop=_flat(names))

    def add(self, blocks: Mapping[str, Any]) -> Graph:
        """Add blocks, as in `{"smooth": {"use": "lowpass", "cutoff": "400 Hz", "place": "after notch"}}`."""
        return self.edit(add=blocks)

    def replace(self, blocks: Mapping[str, Any]) -> Graph:
        """Swap blocks for others, which keep their wires unless they have an `in`."""
        return self.edit(replace=blocks)

    def rewire(self, wires: Mapping[str, Any]) -> Graph:
        """Feed inputs or outputs from elsewhere, as in `{"gate.model": "highpass"}`."""
        return self.edit(rewire=wires)

    def probe(self, *wires: str | Iterable[str]) -> Graph:
        """Give inner wires as outputs too, each under its own name, such as `"gate.level"`."""
        spec = probed(self._circuit.spec, {wire: wire for wire in _flat(wires)})
        added = {_saved_name(name): wire for name, (wire, *_) in spec.outputs.items() if name not in self.outputs}
        return Graph(spec, history=self._history.after({"outputs": added}))

    def run(
        self,
        inputs: Mapping[str, Value] | None = None,
        *,
        chunk: int | None = None,
        seed: int = 0,
        segments: PathLike | pd.DataFrame | None = None,
        corrections: PathLike | pd.DataFrame | None = None,
    ) -> Result:
        """Compute the outputs. With no inputs, the graph's example is used.

        `chunk` is the most samples that a block gets at a time. It changes speed and memory, never the results.
        `segments` is a table of `label,start,end`, or "annotations". Events and tables then gain the column `segment`,
        and each table a summary `<table>_by_segment`. `corrections` is a table of `action,target,start,end`.
        """
        refuse_empty(inputs, self._circuit.spec)
        return run_in_memory(self._circuit, inputs, chunk, seed, segments, corrections)

    def stream(
        self,
        rate: RateLike | Mapping[str, RateLike],
        *,
        unit: str | Mapping[str, str] | None = None,
        channels: Channels | Mapping[str, Channels] | None = None,
        constants: Mapping[str, Value] | None = None,
        events: str | Iterable[str] = (),
        event_delay: str = "0 s",
        patience: str | None = PATIENCE,
    ) -> Stream:
        """Start a run that takes samples as they arrive.

        `rate`, `unit` and `channels` are each one value for all required inputs, or a map by input name.
        `events` names the optional inputs of events that will be pushed, and `event_delay` is how late one may come.
        An input that falls more than `patience` behind the others counts as missing. With "auto", they wait for
        it until they hold about 64 MiB of samples, and with None for ever.
        """
        signals, constants = signals_of(self._circuit, rate, unit, channels), constants or {}
        waits = waits_of(patience, event_delay, next(iter(signals.values())))
        return Stream(self._circuit, signals, constants, events_of(self._circuit, events, constants), waits)

    def response(
        self,
        rate: RateLike | Mapping[str, RateLike],
        *,
        from_wire: str | None = None,
        to_wire: str | None = None,
        frequencies: Iterable[float | str] | float | str | None = None,
        unit: str | Mapping[str, str] | None = None,
        constants: Mapping[str, Constant] | None = None,
        channel: str | None = None,
    ) -> pd.DataFrame:
        """The `gain` (dB), `phase` (degrees) and `group_delay` (s) at each `frequency` (Hz), across linear blocks.

        It leads from the main input to the main output, unless other wires are named. `rate` and `unit` are those of
        the graph's inputs. `constants` and `channel` are for a calibration. Notes are in the table's `attrs`.
        """
        request = Request(rate, from_wire, to_wire, unit, constants or {}, channel)
        return frequency_table(request.network(self._circuit), frequencies)

    def impulse_response(
        self,
        rate: RateLike | Mapping[str, RateLike],
        *,
        from_wire: str | None = None,
        to_wire: str | None = None,
        duration: str | None = None,
        unit: str | Mapping[str, str] | None = None,
        constants: Mapping[str, Constant] | None = None,
        channel: str | None = None,
    ) -> pd.DataFrame:
        """The `response` at each `time` (s) to one sample of 1 at time 0. The other arguments are as in `response`.

        It lasts until it has died away, or for a `duration` such as "2 s". It starts before 0 if a block looks ahead.
        """
        request = Request(rate, from_wire, to_wire, unit, constants or {}, channel)
        return impulse_table(request.network(self._circuit), duration)

    def draw(
        self,
        path: PathLike,
        *,
        depth: int | None = None,
        theme: str = "colour",
        title: bool = True,
        width: str | None = None,
        direction: str | None = None,
        params: str | Iterable[str] | None = None,
        ports: bool = False,
        symbols: bool = True,
        show_hidden: bool = False,
        wire_types: bool = False,
        rate: RateLike | None = None,
        domains: bool = False,
        plot: str | None = None,
    ) -> None:
        """Write the block diagram as .svg, .png, .pdf, .dot or .mmd. The options are those of `sigloom draw`.

        `width`, such as "89 mm", fits it to a page. What can't be as asked is logged as a warning.
        """
        look = look_of(
            depth=depth,
            theme=theme,
            title=title,
            width=width,
            direction=direction,
            params=params,
            ports=ports,
            symbols=symbols,
            show_hidden=show_hidden,
            wire_types=wire_types,
            rate=rate,
            domains=domains,
        )
        variants = [Variant(self._circuit)]
        drawn = picture_of(variants, format_of(Path(path)), look, plot)
        save(drawn.content, Path(path), variants)
        for note in drawn.notes:
            logging.getLogger("sigloom").warning("%s", note)

    def save(self, path: PathLike) -> list[str]:
        """Write the graph, with its edits, as YAML. The file that it was loaded from keeps its comments and `extends`.

        A file that holds anything that would be lost is kept under another name. A note, logged and returned, says so.
        """
        target, spec = Path(path), self._circuit.spec
        if target.suffix.lower() not in (".yaml", ".yml"):
            raise OutputError(f"Can't save a graph as {target}. End the file's name with '.yaml'.")
        given = [name for name, wire in self._circuit.outputs.items() if not isinstance(wire.candidates[0], Absent)]
        outputs = {_saved_name(name): wire_type for name, wire_type in spec.outputs.items() if name in given}
        shipped, own = set(shipped_graphs().values()), spec.files[:1]
        protected = [file for file in self._circuit.files if file not in own or file in shipped]
        return save_graph(dataclasses.replace(spec, outputs=outputs), self._history, target, protected)

    def _repr_svg_(self) -> str:
        return picture(self._circuit, "svg").decode()

    def __repr__(self) -> str:
        return f"<Graph {self._circuit.spec.name}: {', '.join(self.inputs) or 'nothing'} → {', '.join(self.outputs)}>"


def load(name: PathLike) -> Graph:
    """A shipped graph by its name, or a YAML file by its path."""
    file, faults = locate(name), Faults()
    return Graph(load_spec(file, faults), faults, History(decoded(file.path, file.shown_as)))


def refuse_empty(inputs: object, spec: GraphSpec) -> None:
    """Refuse an empty dict of inputs, which is likely an accident and would otherwise run the simulation."""
    if isinstance(inputs, Mapping) and not inputs and spec.inputs:
        raise InputError(f"The inputs are empty. Give {listing(spec.inputs)}, or no argument to run the simulation.")


def _saved_name(output: str) -> str:
    return output if output.startswith("truth.") else file_name(output)


def _flat(arguments: Iterable[str | Iterable[str]]) -> list[str]:
    """Flatten names that were given one by one, in lists, or both."""
    lists = (given if isinstance(given, Iterable) and not isinstance(given, str) else [given] for given in arguments)
    return [str(name) for names in lists for name in names]
