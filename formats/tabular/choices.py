"""Applying the names and the time column that the user gave to the headings that were found."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from sigloom.formats.names import split_heading, unique
from sigloom.formats.options import flag
from sigloom.formats.tabular.headings import UNSTATED, Heading, seconds_in
from sigloom.runtime.data.errors import InputError, listing

#: The name that leaves a column out.
LEAVE_OUT = "-"
#: The `--time-column` that says that the table has none.
NO_TIME = "none"


def renamed(headings: Sequence[Heading], names: Sequence[str]) -> list[Heading]:
    """The headings under the user's names. Each keeps its rate and its role, and its unit if the name gives none."""
    if len(names) != len(headings):
        raise InputError(
            f"{flag('names')} gives {len(names)} name(s), but the table has {len(headings)} column(s). "
            f"Name every column, the time included. The name {LEAVE_OUT} leaves one out."
        )
    result = []
    for found, name in zip(headings, names, strict=True):
        given = Heading.parse(name)
        if given.unit is None:
            given = Heading.parse(name, found.unit)
            if found.time_unit is not None:
                given.time_unit = given.time_unit or found.time_unit
        elif found.time_unit is not None:
            given.time_unit = seconds_in(given.unit)
        result.append(replace(given, rate=found.rate))
    return result


def timed_by(headings: Sequence[Heading], choice: str) -> list[Heading]:
    """The headings with `choice` as the only time column. It is a name or a number, maybe with a unit: `2 [ms]`."""
    untimed = [replace(heading, time_unit=None) for heading in headings]
    names = unique(heading.name for heading in headings)
    if choice.casefold() == NO_TIME and choice not in names:
        return untimed
    name, unit = (choice, None) if choice in names else split_heading(choice)
    if name in names:
        column = names.index(name)
    elif name.isdecimal() and 1 <= int(name) <= len(names):
        column = int(name) - 1
    else:
        raise InputError(
            f"It has no column {name!r} for {flag('time_column')}. Give one of {listing(names, 'or')}, "
            f"a number from 1 to {len(names)}, or {NO_TIME}."
        )
    if unit and not seconds_in(unit):
        raise InputError(f"{unit!r} in {flag('time_column')} is no unit of time. Give one such as s, ms or min.")
    found = headings[column]
    untimed[column].time_unit = seconds_in(unit or found.unit or "") or found.time_unit or UNSTATED
    return untimed
