"""A comparison's plots and diagrams as files for a paper."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from sigloom.diagrams.charts import render_charts
from sigloom.diagrams.drawing import picture
from sigloom.diagrams.heat_maps import render_heat_maps
from sigloom.diagrams.plots import check_plot_format, render_plots
from sigloom.diagrams.report import Report
from sigloom.diagrams.schematic.look import Look
from sigloom.experiments.compare.cases import Case
from sigloom.experiments.compare.experiment import Experiment, shown

#: A plot's width in inches, about that of a figure across both columns of a journal.
WIDTH = 7
#: Characters in each part of a file's name. Two parts stay within the 255 bytes that common file systems allow.
MAX_SLUG_LENGTH = 80
HEAT_MAPS = "heat-maps"


def figure_formats(given: str | Sequence[str]) -> list[str]:
    """The distinct formats in `given`, checked. Each item may list several, separated by commas."""
    joined = given if isinstance(given, str) else ",".join(map(str, given))
    formats = list(dict.fromkeys(filter(None, (name.strip(" .").lower() for name in joined.split(",")))))
    for file_format in formats:
        check_plot_format(file_format)
    return formats


def paper_figures(report: Report, cases: Sequence[Case], formats: Sequence[str]) -> Iterator[tuple[str, bytes]]:
    """Yields each figure file's name and content.

    A case's file names start with its number, because two labels may reduce to the same name.
    """
    tag = " (simulated)" if report.simulated else ""
    summaries = {"differences": (f"Differences from {report.baseline}{tag}", report.differences)}
    summaries |= {f"sweep-{_slug(name)}": (f"Sweep of {name}{tag}", charts) for name, charts in report.sweeps.items()}
    by_name = {shown(case.label): case for case in cases}
    stems = {label: f"{number:02}-{_slug(by_name[label].label)}" for number, label in enumerate(report.signals, 1)}
    plots = [(label, name, probed) for label, each in report.signals.items() for name, probed in each.plots.items()]
    for file_format in formats:
        for stem, (title, charts) in summaries.items():
            if charts:
                yield f"{stem}.{file_format}", render_charts(charts, title, file_format)
        if report.heat_maps:
            yield f"{HEAT_MAPS}.{file_format}", render_heat_maps(report.heat_maps, f"Heat maps{tag}", file_format)
        for label, stem in stems.items():
            yield f"{stem}.{file_format}", picture(by_name[label].circuit, file_format, Look(titled=False))
        titles = [": ".join(filter(None, (label, probed.plot.title))) for label, _, probed in plots]
        drawn = render_plots([probed for _, _, probed in plots], titles, WIDTH, file_format=file_format)
        for (label, name, _), content in zip(plots, drawn, strict=True):
            yield f"{stems[label]}-{_slug(name)}.{file_format}", content


def may_be_figure(file: Path, experiment: Experiment, formats: Sequence[str]) -> bool:
    """Whether `paper_figures` might write this file. Any case number matches, as those are known only after the run."""
    summaries = ["differences", HEAT_MAPS, *(f"sweep-{_slug(name)}" for name in experiment.sweep)]
    is_of_a_case = any(re.match(rf"\d\d-{re.escape(_slug(variant))}", file.stem) for variant in experiment.variants)
    return file.suffix[1:] in formats and (file.stem in summaries or is_of_a_case)


def _slug(text: str) -> str:
    return re.sub(r"[^\w.-]+", "_", text, flags=re.ASCII).strip("_.")[:MAX_SLUG_LENGTH]
