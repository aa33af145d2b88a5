"""A comparison's metrics as one table for people: a row for each case, a column for each metric."""

from __future__ import annotations

import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

from sigloom.diagrams.report import Cell, Heading, Row, Scoreboard
from sigloom.experiments.experiment import Case

SIGNS = {"higher": -1, "lower": 1, "": 0}


def scoreboard(cases: Sequence[Case], headings: Sequence[Heading], rows: Sequence[Mapping[str, Any]]) -> Scoreboard:
    channels = list(dict.fromkeys(row["channel"] for row in rows))
    swept = list(cases[0].point)
    values: dict[tuple[str, ...], list[float]] = {}
    for row in rows:
        if not math.isnan(row["value"]):
            key = (row["channel"], row["metric"], row["variant"], *(row[name] for name in swept))
            values.setdefault(key, []).append(row["value"])
    table = []
    for channel in channels:
        columns = [
            _column(
                heading, [values.get((channel, heading.name, case.variant, *case.point.values()), []) for case in cases]
            )
            for heading in headings
        ]
        for case, cells in zip(cases, zip(*columns, strict=True), strict=True):
            label = f"{case.label}, channel {channel}" if len(channels) > 1 else case.label
            table.append(Row(label, _route(case), cells))
    seeds = len({row["seed"] for row in rows})
    averaged = f"Mean ± standard deviation over {seeds} seeds. " if seeds > 1 else ""
    marked = any(cell.best for row in table for cell in row.cells)
    return Scoreboard(headings, table, averaged + "The best of each column is marked, however small its lead." * marked)


def _column(heading: Heading, samples: Sequence[Sequence[float]]) -> list[Cell]:
    means = [statistics.fmean(values) if values else math.nan for values in samples]
    smallest = min((abs(mean) for mean in means if abs(mean) > 0), default=1.0)
    places = 1 if smallest >= 1 or heading.unit == "dB" else min(6, 1 - math.floor(math.log10(smallest)))
    # Ranked as shown, so that two cells that read the same are marked the same.
    badness = [SIGNS[heading.better] * round(mean, places) for mean in means]
    ranked = {score for score, values in zip(badness, samples, strict=True) if values}
    return [
        Cell(
            f"{mean:z,.{places}f}",
            f"{statistics.stdev(values):,.{places}f}" if len(values) > 1 else "",
            best=len(ranked) > 1 and score == min(ranked),
        )
        if values
        else Cell("–")
        for mean, values, score in zip(means, samples, badness, strict=True)
    ]


def _route(case: Case) -> str:
    chain = case.circuit.spec.chain
    route = " → ".join(stage for stage in chain.stages if not case.circuit.parts[stage].off) if chain else ""
    return "" if route == case.variant else route
