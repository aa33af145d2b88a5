"""Finding graph files, and reading them into specs."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from sigloom.runtime.contract.registry import PARTS, registered_blocks, shipped_graphs, shipped_parts
from sigloom.runtime.contract.sources import file_defining
from sigloom.runtime.data.errors import Faults, Where, fault, listing, suggestion
from sigloom.runtime.data.fence import fenced_off
from sigloom.runtime.data.shell import quoted
from sigloom.runtime.language import limits, syntax
from sigloom.runtime.language.circuit import lineage
from sigloom.runtime.language.decoding import decoded
from sigloom.runtime.language.diagram_syntax import read_diagram, read_gallery
from sigloom.runtime.language.document import (
    Node,
    Table,
    Text,
    as_text,
    check_keys,
    read_document,
    spelled,
    where,
)
from sigloom.runtime.language.edits import edited
from sigloom.runtime.language.model import GalleryEntry, GraphSpec, WireSpec
from sigloom.runtime.language.plot_syntax import read_plot

#: The version of the file format that this release reads.
FORMAT = 1
SECTIONS = ("params", "inputs", "blocks", "chain", "outputs", "example", "metrics", "plots", "diagram", "gallery")
EXPERIMENT_KEYS = ("graph", "variants", "sweep", "seeds", "baseline", "better")
T = TypeVar("T")


@dataclass(frozen=True)
class GraphFile:
    name: str
    path: Path
    named_at: Where | None = None
    #: The text to read in place of the file's, such as one that is not saved yet.
    text: str | None = None

    @property
    def shown_as(self) -> str:
        return f"{self.name}.yaml" if self.name in shipped_graphs() else self.name


#: The files being read, outermost first.
Trail = tuple[GraphFile, ...]


def locate(name: str | os.PathLike[str], folder: Path = Path(), *, or_block: bool = False) -> GraphFile:
    """Finds a shipped graph, or a file relative to `folder`. With `or_block`, the error suggests block names too."""
    if not isinstance(name, str | os.PathLike):
        raise fault(f"a graph is named by a shipped name or a file's path, not by a {type(name).__name__}.")
    text, shipped = os.fspath(name), shipped_graphs()
    for candidate in (text, PARTS + text):
        if candidate in shipped and isinstance(name, str):
            return GraphFile(str(candidate), shipped[candidate], where(name))
    if refusal := fenced_off(folder / text):
        raise fault(refusal, where(name))
    if python := re.match(r"(.+\.py)(?::+\w+)?$", text, re.IGNORECASE):
        message = f"{python[1]!r} is Python, and a graph never runs code. {_load_it(folder / python[1])}"
        raise fault(f"{message} Then name one of its blocks in a graph, as in 'use: despike'.", where(name))
    path = folder / text
    if os.path.isfile(path):  # noqa: PTH113 - unlike Path.is_file, it takes any text without raising
        return GraphFile(os.path.normpath(path), path.resolve(), where(name))
    nearby = [str(Path(text).with_name(file.name)) for file in _graph_files_beside(path)]
    if text.lower().endswith((".yaml", ".yml")):
        hint = suggestion(text, [*nearby, *shipped], "Check the path.")
        raise fault(f"there is no file {os.path.normpath(path)!r}. {hint}", where(name))
    known = [*(registered_blocks() if or_block else ()), *shipped_parts(), *shipped, *nearby]
    namesakes = [graph for graph in shipped if graph.endswith(f"/{text}")]
    # Prefer names that hold the text as a whole word: by spelling alone, the nearest to 'rms' is 'lms'.
    namesakes = namesakes or [each for each in known if "/" not in each and text in each.split("_")]
    own = " For a block of your own, add --blocks FILE.py." if or_block else ""
    hint = suggestion(text, known, f"See 'sigloom list', or give the path of a .yaml file.{own}")
    hint = f"Did you mean {listing(namesakes, 'or')}?" if namesakes else hint
    block = text.rpartition(".")[2]  # as in 'my_blocks.despike'
    if or_block and block not in registered_blocks() and (file := file_defining(block, (folder, Path()))):
        hint = f"{os.path.normpath(file)} seems to define {block!r}. {_load_it(file)}"
    raise fault(f"there is no {'block or graph' if or_block else 'graph'} {str(text)!r}. {hint}", where(name))


def _load_it(file: Path) -> str:
    shown = os.path.normpath(file)
    return f"Load it with --blocks {quoted(shown)}, or in Python with sigloom.load_blocks({shown!r})."


def _graph_files_beside(path: Path) -> list[Path]:
    try:
        return list(path.parent.glob("*.y*ml")) if path.name else []
    except (OSError, ValueError):
        return []


def descend(trail: Trail, file: GraphFile) -> Trail:
    """`trail` with `file` added. Raises if the file is already in it, or if the files nest too deep."""
    paths = [step.path for step in trail]
    if file.path in paths:
        route = " → ".join(step.name for step in (*trail[paths.index(file.path) :], file))
        raise fault(f"a graph can't use itself: {route}. Move the shared part to a file of its own.", file.named_at)
    if len(trail) >= limits.DEPTH:
        raise fault(f"graphs nest past the limit of {limits.DEPTH} files. Merge some of them.", file.named_at)
    return (*trail, file)


def open_document(file: GraphFile, faults: Faults) -> Table:
    text = decoded(file.path, file.shown_as) if file.text is None else file.text
    table = read_document(text, file.shown_as, faults)
    version = as_text(table.get("format", Text(str(FORMAT))), "'format'")
    if version != str(FORMAT):
        hint = "Upgrade sigloom." if version.isdecimal() and version.strip("0") else f"Write 'format: {FORMAT}'."
        raise fault(f"this file is in format {version}, and this sigloom reads format {FORMAT}. {hint}", version.where)
    return table


def is_experiment(table: Table) -> bool:
    return "graph" in table and "blocks" not in table and "extends" not in table


def folder_of(file: GraphFile) -> Path:
    """The folder in which paths inside `file` are looked up, spelled as the user would."""
    return file.path.parent if file.name in shipped_graphs() else Path(file.name).parent


def load_spec(file: GraphFile, faults: Faults, trail: Trail = ()) -> GraphSpec:
    """Reads a graph and those that it extends. A fault that stops further checks is raised. Others go to `faults`."""
    table, folder = open_document(file, faults), folder_of(file)
    if is_experiment(table):
        hint = f"Run it with 'sigloom compare', or use its graph, {str(table['graph'])!r}."
        raise fault(f"{file.name} is an experiment, not a graph. {hint}", file.named_at)
    keys = ("format", "extends", "title", "source", "about", *SECTIONS, *syntax.EDIT_KEYS)
    hint = "That belongs to an experiment: a file that has 'graph: NAME' in place of 'extends' or 'blocks'."
    check_keys(table, keys, "a graph", faults, dict.fromkeys(EXPERIMENT_KEYS, hint))
    spec = GraphSpec(file.name, file.path, files=(file.path,))
    if "extends" in table:
        name = as_text(table["extends"], "'extends'")
        parent = locate(name, folder)
        base = load_spec(parent, faults, descend(trail or (file,), parent))
        spec = replace(base, name=file.name, path=file.path, files=(file.path, *base.files), gallery=GalleryEntry())
        _check_new_parameters(table, base, faults)
        if "title" in table:
            spec = replace(spec, about="")
    elif not table.get("outputs"):
        faults.add("the graph has no outputs. Add them, as in 'outputs: {clean: chain}'.", table.where)
    spec = with_sections(spec, table, folder, faults)
    with faults.caught():
        edits = syntax.read_edits(table, folder)
        spec = edited(spec, edits, faults)
        # A file's settings are only defaults, and its users may drop the blocks that they apply to. So a setting is
        # checked for having no effect only if the file itself drops the block.
        dropped = {*edits.drop, *(name for name, entry in spec.blocks.items() if entry.dropped)}
        spec = replace(spec, settings=tuple(target for target in edits.set if dropped.intersection(lineage(target))))
    # These two come after the edits, since they may name a block that the file adds.
    with faults.caught():
        if "diagram" in table:
            spec = replace(spec, diagram=read_diagram(table["diagram"], spec, faults))
        if "gallery" in table:
            spec = replace(spec, gallery=read_gallery(table["gallery"], spec, faults))
    return spec


def _check_new_parameters(table: Table, base: GraphSpec, faults: Faults) -> None:
    """Reports an unused parameter that the base graph lacks, since its name is probably mistyped."""
    params = table.get("params")
    for name in params if isinstance(params, Table) else ():
        if name not in base.params and f"${name}" not in spelled(table):
            hint = suggestion(name, base.params, f"Use it as ${name}, or remove it.")
            faults.add(f"{base.name} has no parameter {str(name)!r}, and nothing here uses it. {hint}", where(name))


def with_sections(spec: GraphSpec, table: Table, folder: Path, faults: Faults) -> GraphSpec:
    """`spec` with `table`'s sections laid over it, name by name. Plots are replaced as a whole."""
    faulty = set(spec.faulty)

    def section(key: str, what: str, read: Callable[[Text, Node], T]) -> dict[str, T]:
        found: dict[str, T] = {}
        with faults.caught():
            for name, node in syntax.map_under(key, table.get(key)).items():
                with faults.caught():
                    checked = _output_name(name) if key == "outputs" else syntax.check_name(name, what)
                    found[checked] = read(checked, node)
                if name not in found:
                    faulty.add(name)
        return found

    params = section("params", "a parameter", lambda name, node: syntax.read_parameter(name, node, faults))
    inputs = section("inputs", "an input", lambda name, node: syntax.read_input(name, node, faults))
    blocks = section("blocks", "a block", lambda name, node: syntax.read_entry(name, node, folder))
    outputs = section("outputs", "an output", lambda name, node: syntax.read_wire_spec(node))
    metrics = section("metrics", "a metric", lambda name, node: syntax.read_entry(name, node, folder))
    plots = section("plots", "a plot", lambda name, node: read_plot(name, node, faults))
    spec = replace(
        spec,
        params={**spec.params, **params},
        inputs={**spec.inputs, **inputs},
        blocks={**spec.blocks, **blocks},
        outputs={**spec.outputs, **outputs},
        metrics={**spec.metrics, **metrics},
        plots=plots if "plots" in table else spec.plots,
    )
    for name in spec.blocks.keys() & spec.inputs.keys():
        faults.add(f"{str(name)!r} names both an input and a block. Rename one.", spec.blocks[name].name.where)
    _check_file_names(outputs, faults)
    for key, node in table.items():
        with faults.caught():
            if key in ("title", "source", "about"):
                spec = replace(spec, **{str(key): as_text(node, repr(str(key))).strip()})  # type: ignore[arg-type]
            elif key == "example":
                spec = replace(spec, example=syntax.read_entry(Text(key, where(key)), node, folder))
            elif key == "chain":
                faulty.add("chain")
                spec = replace(spec, chain=syntax.read_chain(node, faults))
                faulty.remove("chain")
    return replace(spec, faulty=frozenset(faulty))


def _output_name(name: str) -> Text:
    syntax.check_name(Text(name.removeprefix("truth."), where(name)), "an output")
    return Text(name, where(name))


def _check_file_names(outputs: dict[str, WireSpec], faults: Faults) -> None:
    seen: dict[str, str] = {}
    for name in outputs:
        if (twin := seen.setdefault(name.casefold(), name)) != name:
            message = f"outputs {str(twin)!r} and {str(name)!r} would be one file on some systems. Rename one."
            faults.add(message, where(name))
