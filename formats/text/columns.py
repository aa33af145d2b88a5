"""Converting a column of strings to numbers: plain numbers, numbers in a local format, or times."""

from __future__ import annotations

import numpy as np
import polars as pl

from sigloom.formats.text.cells import CLOCK, ISO_DATE, LOCAL_DATE, MISSING, SECONDS, THOUSANDS_SPACERS, TRUTH, Kind
from sigloom.runtime.data.chunks import Flags, Samples

HOUR, DAY = 3600, 86400


def stripped(cells: pl.Series) -> pl.Series:
    return cells.fill_null("").str.strip_chars(" \t\u00a0\ufeff\"'")


def values_of(cells: pl.Series, kind: Kind, decimal_mark: str) -> tuple[Samples, Flags]:
    """The values, with NaN for blanks, and which cells are neither a value nor blank."""
    if kind in _TIME_PARSERS or decimal_mark != ".":
        return _parse_strings(cells, kind, decimal_mark)
    plain = cells.cast(pl.Float64, strict=False)
    values, invalid = plain.to_numpy(), np.zeros(len(cells), bool)
    if plain.null_count() > cells.null_count():
        values, rest = values.copy(), plain.is_null() & cells.is_not_null()
        unparsed = rest.to_numpy()
        values[unparsed], invalid[unparsed] = _parse_strings(cells.filter(rest), kind, decimal_mark)
    return values, invalid


def _parse_strings(cells: pl.Series, kind: Kind, decimal_mark: str) -> tuple[Samples, Flags]:
    """The slow path of `values_of`, for times and for numbers that a plain cast can't read."""
    cells = stripped(cells)
    values = _TIME_PARSERS[kind](cells) if kind in _TIME_PARSERS else _numbers(cells, decimal_mark)
    invalid = values.is_null()
    if invalid.any():
        invalid &= ~cells.str.to_lowercase().is_in(list(MISSING))
    return values.to_numpy(), invalid.to_numpy()


def _numbers(cells: pl.Series, decimal_mark: str) -> pl.Series:
    def parsed(text: pl.Series) -> pl.Series:
        return text.str.replace(decimal_mark, ".", literal=True).cast(pl.Float64, strict=False)

    other = {".": ",", ",": "."}[decimal_mark]
    values = parsed(cells)
    if values.null_count() == (cells == "").sum() and not cells.str.contains(other, literal=True).any():
        return values
    between = f"[{other}{THOUSANDS_SPACERS}]"
    cells = cells.str.replace_all("−", "-", literal=True).str.replace(r"(\d)[dD]([-+]?\d)", "${1}e${2}")
    grouped = cells.str.contains(rf"^[-+]?[1-9]\d{{0,2}}({between}\d{{3}})+([{decimal_mark}]\d*)?$")
    values = parsed(cells.str.replace_all(between, "").zip_with(grouped, cells))
    return values.fill_null(cells.str.to_lowercase().replace_strict(TRUTH, default=None, return_dtype=pl.Float64))


def _fields(cells: pl.Series, pattern: str) -> list[pl.Series]:
    return cells.str.extract_groups(pattern).struct.unnest().get_columns()


def _seconds(hours: pl.Series, minutes: pl.Series, seconds: pl.Series) -> pl.Series:
    hours, minutes, seconds = (
        part.str.replace("[,:]", ".").cast(pl.Float64, strict=False) for part in (hours, minutes, seconds)
    )
    return hours.fill_null(0) * 3600 + minutes * 60 + seconds


def _clock(cells: pl.Series) -> pl.Series:
    days, *time = _fields(cells, CLOCK)
    return days.cast(pl.Float64, strict=False).fill_null(0) * DAY + _seconds(*time)


def _duration(cells: pl.Series) -> pl.Series:
    return cells.str.extract(SECONDS).cast(pl.Float64, strict=False)


def _local_date(cells: pl.Series) -> pl.Series:
    *time, half = _fields(cells, LOCAL_DATE)
    seconds = _seconds(*time)
    afternoon = (half.str.to_lowercase() == "p").cast(pl.Float64)
    return (seconds % (DAY / 2) + afternoon * (DAY / 2)).fill_null(seconds)


def _iso_date(cells: pl.Series) -> pl.Series:
    year, month, day, hours, minutes, seconds, zone_hours, zone_minutes = _fields(cells, ISO_DATE)
    days = (year + "-" + month + "-" + day).str.to_date("%Y-%m-%d", strict=False).cast(pl.Int64)
    zone = (zone_hours + zone_minutes).cast(pl.Int64, strict=False).fill_null(0)
    zone_seconds = zone.sign() * (zone.abs() // 100 * 3600 + zone.abs() % 100 * 60)
    return (days * DAY - zone_seconds).cast(pl.Float64) + _seconds(hours, minutes, seconds)


_TIME_PARSERS = {Kind.SECONDS: _duration, Kind.CLOCK: _clock, Kind.ISO_DATE: _iso_date, Kind.LOCAL_DATE: _local_date}


class Unwrapper:
    """Keeps a clock rising where it starts again.

    A time of day that falls by more than 12 hours has passed midnight. One with no hours, as in a spreadsheet's
    `59:59.9`, has passed the hour if it falls from the hour's last minute into the first.
    """

    def __init__(self, has_hours: bool) -> None:
        self._period = DAY if has_hours else HOUR
        self._least_fall = DAY // 2 if has_hours else HOUR - 120
        self._latest = -np.inf
        self._turns = 0

    def unwrap(self, times: Samples) -> None:
        known = ~np.isnan(times)
        if known.any():
            falls = -np.diff(times[known], prepend=self._latest)
            turns = self._turns + np.cumsum((falls > self._least_fall) & (falls <= self._period))
            self._latest, self._turns = times[known][-1], int(turns[-1])
            times[known] += turns * self._period
