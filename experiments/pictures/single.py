"""One picture: the diagram of a graph or of an experiment's variants, or one of a graph's plots."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from sigloom.diagrams.drawing import Picture, Variant, painted, sheet_of
from sigloom.diagrams.plots import DPI, check_plot_format, probe_plots, render_plots
from sigloom.diagrams.schematic.look import POINTS_PER_INCH, Look, width_in_points
from sigloom.diagrams.schematic.model import Sheet
from sigloom.diagrams.schematic.painting import PRINT_DPI
from sigloom.experiments.compare.experiment import AS_WRITTEN, Experiment
from sigloom.experiments.run.input_types import input_types
from sigloom.runtime.data.errors import InputError, suggestion
from sigloom.runtime.data.quantities import exact_rate
from sigloom.runtime.data.values import RateLike
from sigloom.runtime.execution.run import Execution, whole_number
from sigloom.runtime.language.circuit import Circuit
from sigloom.runtime.language.document import Items


def look_of(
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
) -> Look:
    """The options of `sigloom draw`, as a user writes them. A rate serves only the wires' types, so it shows them."""
    names = params.split(",") if isinstance(params, str) else params or ()
    return Look(
        depth=None if depth is None else whole_number(depth, "depth", least=0),
        theme=theme,
        titled=title,
        width=None if width is None else width_in_points(width),
        direction=direction or "",
        params=tuple(filter(None, (str(name).strip() for name in names))),
        ports=ports,
        symbols=symbols,
        show_hidden=show_hidden,
        wire_types=wire_types or rate is not None,
        rate=None if rate is None else exact_rate(rate),
        domains=domains,
    )


def variants_of(experiment: Experiment) -> list[Variant]:
    """The variants at the sweep's first point, with the baseline first."""
    first_point = {name: Items(values[:1]) for name, values in experiment.sweep.items()}
    baseline = experiment.baseline_variant()
    cases = sorted(replace(experiment, sweep=first_point).cases(), key=lambda case: case.variant != baseline)
    if list(experiment.variants) == [AS_WRITTEN]:
        return [Variant(cases[0].circuit)]
    return [Variant(case.circuit, case.variant, experiment.variants[case.variant].changes) for case in cases]


def diagram_sheet(variants: Sequence[Variant], look: Look) -> Sheet:
    if rate := look.rate:
        variants = [replace(variant, inputs=input_types(variant.circuit, rate)) for variant in variants]
    return sheet_of(variants, look)


def picture_of(variants: Sequence[Variant], file_format: str, look: Look, plot: str | None = None) -> Picture:
    """The diagram or, with `plot`, that plot of a run on the graph's example."""
    if not plot:
        return painted(diagram_sheet(variants, look), file_format, look)
    if len(variants) > 1:
        raise InputError("A plot shows one graph. For the plots of an experiment, use 'sigloom compare --figures'.")
    for_diagrams = replace(look, titled=True, width=None) != Look()
    notes = ["A plot takes only a width and a title. The other options are for diagrams, and were ignored."]
    return Picture(
        plotted(variants[0].circuit, plot, file_format, look, PRINT_DPI if look.width else DPI),
        notes if for_diagrams else [],
    )


def plotted(circuit: Circuit, name: str, file_format: str, look: Look, dpi: float = DPI) -> bytes:
    spec = circuit.spec
    check_plot_format(file_format)
    if name not in spec.plots:
        hint = suggestion(name, spec.plots) if spec.plots else "Declare it under 'plots'."
        raise InputError(f"{spec.name} has no plot {name!r}. {hint}")
    if spec.inputs and not spec.example:
        raise InputError(f"{spec.name} has no example to plot. Run it on a recording with 'sigloom run'.")
    execution = Execution(None)
    planner = execution.planner(replace(circuit, plots={name: circuit.plots[name]}), 0)
    probed = probe_plots(planner, execution.send).get(name)
    if probed is None:
        raise InputError(f"The example of {spec.name} gives none of the wires in {name!r}. {' '.join(planner.notes)}")
    execution.run([planner])
    title = (probed.plot.title or spec.title) if look.titled else ""
    inches = {"width": look.width / POINTS_PER_INCH} if look.width else {}
    return render_plots([probed], [title], file_format=file_format, dpi=dpi, **inches)[0]
