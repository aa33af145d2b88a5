"""What a device's clock read when a recording started.

A reading is in seconds from 1970, or from midnight if the file has no date. A clock that states no time zone is read as
it stands. Only the difference between two readings is ever shown, since a date can identify a patient.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import UTC, datetime

from sigloom.formats.contents import ChannelGroup

DAY = 86400
#: A reading of more seconds than this, from 1973 on, has a date.
DATED = 1e8


def clock_of(moment: datetime | None) -> float | None:
    return None if moment is None else moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def clock_at(year: int, month: int, day: int, hour: int, minute: int, second: float) -> float | None:
    """None if there is no such moment, as in a header that was filled with zeros."""
    try:
        return datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp() + second
    except ValueError:
        return None


def clock_in(date: str, time: str) -> float | None:
    """Reads a date such as `2019-2-7`, which may be empty, and a time such as `15:11:20.455`."""
    text = f"{date or '1970-1-1'} {time}"
    if not (match := re.fullmatch(r"(\d{4})-(\d\d?)-(\d\d?) (\d\d?):(\d\d?):(\d\d?(?:\.\d+)?)", text, re.ASCII)):
        return None
    year, month, day, hour, minute = map(int, match.groups()[:5])
    return clock_at(year, month, day, hour, minute, float(match[6]))


def clock_of_times(groups: Iterable[ChannelGroup]) -> float | None:
    """The first of a table's times, unless they only count from its first sample."""
    return next((group.origin for group in groups if group.origin > 1.5 / group.rate), None)


def seconds_between(first: float, second: float) -> float:
    """How much later the second reading is. If either has no date, they are taken to lie within half a day."""
    return second - first if min(first, second) > DATED else (second - first + DAY / 2) % DAY - DAY / 2
