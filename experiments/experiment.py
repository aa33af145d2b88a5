"""An experiment: one graph, the variants of it to compare, and the values and seeds to try each with."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from sigloom.runtime.circuit import Circuit
from sigloom.runtime.errors import Fault, Faults, GraphError, InputError, Where, fault, listing
from sigloom.runtime.language import limits
from sigloom.runtime.language.document import Items, Node, Table, as_table, as_text, check_keys, spelled, where
from sigloom.runtime.language.edits import edited
from sigloom.runtime.language.flatten import flatten
from sigloom.runtime.language.loader import (
    GraphFile,
    folder_of,
    is_experiment,
    load_spec,
    locate,
    open_document,
    with_sections,
)
from sigloom.runtime.language.model import Edits, GraphSpec
from sigloom.runtime.language.syntax import EDIT_KEYS, read_edits

T = TypeVar("T")
AS_WRITTEN = "as written"
KEYS = ("format", "title", "source", "about", "graph", "variants", "sweep", "seeds", "example", "metrics", "plots")
#: The columns of metrics.csv that are not swept names.
COLUMNS = ("variant", "metric", "value", "unit", "seed", "channel", "simulated")


@dataclass(frozen=True)
class Variant:
    edits: Edits = field(default_factory=Edits)
    #: The edits as they were written.
    changes: str = ""


@dataclass(frozen=True)
class Case:
    """One variant at one point of the sweep."""

    variant: str
    point: Mapping[str, str]
    changes: str
    circuit: Circuit

    @property
    def label(self) -> str:
        return ", ".join([self.variant, *(f"{name} = {value}" for name, value in self.point.items())])


@dataclass(frozen=True)
class Experiment:
    graph: GraphSpec
    variants: Mapping[str, Variant] = field(default_factory=lambda: {AS_WRITTEN: Variant()})
    sweep: Mapping[str, Items] = field(default_factory=dict)
    seeds: int = 1
    #: Why each order that was tried and can't run can't.
    refused: Mapping[str, str] = field(default_factory=dict)
    where: Where | None = None
    #: The edits that every variant shares, as they were written.
    shared: tuple[str, ...] = ()

    def with_settings(self, settings: Mapping[str, Node]) -> Experiment:
        """The settings go on the graph, under each variant's own. One that was swept no longer is."""
        faults = Faults()
        graph = edited(self.graph, Edits(set=settings), faults)
        faults.raise_any()
        sweep = {name: values for name, values in self.sweep.items() if name not in settings}
        shared = [f"set: {spelled(Table(settings))}"] if settings else []
        return replace(self, graph=graph, sweep=sweep, shared=(*self.shared, *shared))

    def with_all_orders(self) -> Experiment:
        """Every order of the graph's chain, in place of the variants."""
        if self.graph.chain is None:
            raise InputError(f"{self.graph.name} has no chain, so there are no orders to compare. Declare its 'chain'.")
        flatten(self.graph)
        stages = [stage for stage in self.graph.chain.stages if not self.graph.blocks[stage].dropped]
        self._check_size(math.factorial(len(stages)))
        variants, refused = {}, {}
        for order in itertools.permutations(stages):
            name, edits = " → ".join(order), Edits(order=order)
            try:
                flatten(edited(self.graph, edits, Faults()))
                variants[name] = Variant(edits, f"order: [{', '.join(order)}]")
            except GraphError as error:
                refused[name] = " ".join(found.message for found in error.faults)
        return replace(self, variants=variants, refused=refused)

    def _check_size(self, variants: int) -> None:
        points = math.prod(map(len, self.sweep.values()))
        if variants * points * self.seeds > limits.RUNS:
            size = f"{variants:,} variants × {points:,} sweep points × {self.seeds:,} seeds"
            raise fault(f"{size} is past the limit of {limits.RUNS:,} runs. Try fewer, or split it.", self.where)

    def cases(self) -> list[Case]:
        """Raises the faults of them all."""
        self._check_size(len(self.variants))
        points = [dict(zip(self.sweep, values, strict=True)) for values in itertools.product(*self.sweep.values())]
        return for_all([(name, partial(self._case, name, point)) for name in self.variants for point in points])

    def _case(self, name: str, point: Mapping[str, Node]) -> Case:
        variant, faults = self.variants[name], Faults()
        spec = edited(edited(self.graph, variant.edits, faults), Edits(set=point), faults)
        return Case(
            name, {str(key): spelled(value) for key, value in point.items()}, variant.changes, flatten(spec, faults)
        )


def for_all(jobs: Sequence[tuple[str, Callable[[], T]]]) -> list[T]:
    """Do each variant's jobs. Then raise each fault once, naming the variants that have it unless they all do."""
    results: list[T] = []
    affected: dict[Fault, dict[str, None]] = {}
    for variant, job in jobs:
        try:
            results.append(job())
        except GraphError as error:
            for found in error.faults:
                affected.setdefault(found, {})[variant] = None
    faults = Faults()
    for found, variants in affected.items():
        prefix = f"in variant {listing(variants)}, " if len(variants) < len(dict(jobs)) else ""
        faults.add(prefix + found.message, found.where)
    faults.raise_any()
    return results


def load_experiment(file: GraphFile) -> Experiment:
    """An experiment file, or a graph file as an experiment with one variant."""
    faults = Faults()
    table, folder = open_document(file, faults), folder_of(file)
    if is_experiment(table):
        check_keys(table, (*KEYS, *EDIT_KEYS), "an experiment", faults)
        graph = load_spec(locate(as_text(table["graph"], "'graph'"), folder), faults)
        graph = replace(graph, files=(file.path, *graph.files), about="")
        experiment = extended(Experiment(graph, where=table.where), table, folder, faults)
    else:
        experiment = Experiment(load_spec(file, faults))
    if faults:
        flatten(experiment.graph, faults)
    return experiment


def extended(experiment: Experiment, table: Table, folder: Path, faults: Faults) -> Experiment:
    """`experiment` with what `table` says of its graph, variants, sweep and seeds."""
    own = Table((key, node) for key, node in table.items() if key in KEYS)
    graph = with_sections(experiment.graph, own, folder, faults)
    with faults.caught():
        graph = edited(graph, read_edits(table, folder), faults)
    shared = [f"{key}: {spelled(node)}" for key, node in table.items() if key in EDIT_KEYS]
    experiment = replace(experiment, graph=graph, shared=(*experiment.shared, *shared))
    with faults.caught():
        if variants := as_table(table.get("variants"), "'variants'"):
            read = {str(name): _read_variant(name, node, folder, faults) for name, node in variants.items()}
            experiment = replace(experiment, variants=read)
    with faults.caught():
        if sweep := as_table(table.get("sweep"), "'sweep'"):
            values = {name: _read_sweep(name, node) for name, node in sweep.items()}
            experiment = replace(experiment, sweep=values, where=sweep.where)
    with faults.caught():
        if "seeds" in table:
            seeds = as_text(table["seeds"], "'seeds'")
            if not (seeds.isdecimal() and len(seeds) < 10 and int(seeds) > 0):
                raise fault(f"'seeds' is how many to run, such as 5, not {str(seeds)!r}.", seeds.where)
            experiment = replace(experiment, seeds=int(seeds))
    return experiment


def _read_variant(name: str, node: Node, folder: Path, faults: Faults) -> Variant:
    with faults.caught():
        table = as_table(node, f"variant {str(name)!r}")
        check_keys(table, EDIT_KEYS, f"variant {str(name)!r}", faults)
        return Variant(read_edits(table, folder), spelled(table)[1:-1])
    return Variant()


def _read_sweep(name: str, node: Node) -> Items:
    if not isinstance(node, Items) or not node:
        raise fault(f"a sweep lists the values to try, as in '{name}: [2, 3]'.", node.where)
    if name in COLUMNS:
        raise fault(f"can't sweep {str(name)!r}: the results have a column of that name. Rename it.", where(name))
    if len({spelled(value) for value in node}) < len(node):
        raise fault(f"the sweep of {str(name)!r} has a value twice. Remove one.", node.where)
    return node
