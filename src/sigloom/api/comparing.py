"""Comparisons, as Python programs make them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from sigloom.api.graph import Graph, PathLike, refuse_empty, table_of
from sigloom.experiments.experiment import Experiment, extended, load_experiment
from sigloom.runtime.errors import Faults, InputError
from sigloom.runtime.language.document import as_table, from_python
from sigloom.runtime.language.loader import locate
from sigloom.runtime.values import Value

if TYPE_CHECKING:
    from sigloom.experiments.comparison import Comparison


def compare(
    subject: PathLike | Graph,
    inputs: Mapping[str, Value] | None = None,
    *,
    orders: Literal["all"] | None = None,
    variants: Mapping[str, Mapping[str, Any]] | None = None,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    seeds: int | None = None,
    set: Mapping[str, Any] | None = None,
    chunk: int | None = None,
) -> Comparison:
    """Run an experiment, or variants of a graph, side by side. With no inputs, the graph's example is used.

    `variants`, `sweep` and `seeds` mean what they do in an experiment's file, and replace the file's.
    """
    from sigloom.experiments import compare as comparing

    if orders not in (None, "all") or (orders and variants):
        raise InputError("'orders' is \"all\", and takes the place of 'variants'. For chosen orders, give 'variants'.")
    experiment = Experiment(subject._circuit.spec) if isinstance(subject, Graph) else load_experiment(locate(subject))
    experiment = experiment.with_settings(as_table(from_python(set), "'set'"))
    faults = Faults()
    experiment = extended(experiment, table_of(variants=variants, sweep=sweep, seeds=seeds), Path(), faults)
    faults.raise_any()
    refuse_empty(inputs, experiment.graph)
    return comparing.compare(experiment.with_all_orders() if orders else experiment, inputs, chunk)
