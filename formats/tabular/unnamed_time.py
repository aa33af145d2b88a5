"""Recognising a time column by its values, where its heading doesn't call it one."""

from __future__ import annotations

from contextlib import closing
from fractions import Fraction

import numpy as np

from sigloom.formats.spool import Spool
from sigloom.formats.tabular.clock import Clock
from sigloom.formats.tabular.headings import seconds_in
from sigloom.formats.tabular.table import Table
from sigloom.formats.tabular.timing import LONGEST_UNITLESS_STEP
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import InputError


def mark_unnamed_time(table: Table, first: Samples, rate: Fraction | None, column: int = 0) -> None:
    """Takes a column as the time if its `first` values rise evenly, and it has no name or alone has a unit of time."""
    heading, headings = table.headings.get(column), list(table.headings.values())
    if not heading or len(headings) < 2 or any(other.time_unit is not None for other in headings):
        return
    if len(first) < 3 or not np.abs(first).max() < 1e15 or np.diff(first).min() < 0:
        return
    if heading.name:
        unit = seconds_in(heading.unit or "")
        if unit and sum(other.unit == heading.unit for other in headings) == 1 and _is_even(first, unit):
            heading.time_unit = unit
        return
    step = (first[-1] - first[0]) / (len(first) - 1)
    if 0 < step <= LONGEST_UNITLESS_STEP and np.any(first != np.rint(first)) and _is_even(first, Fraction(1)):
        heading.time_unit = Fraction(1)
        if not rate and not table.rates:
            table.warnings.append(
                f"Column {column + 1} has no name. It rises evenly, so it was taken as time in seconds. "
                "If it is not, say so with --time-column."
            )


def _is_even(values: Samples, unit: Fraction) -> bool:
    with closing(Spool(1)) as times:
        times.append(values)
        try:
            return not Clock(times, unit).jittery
        except InputError:
            return False
