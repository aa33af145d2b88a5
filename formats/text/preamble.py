"""The sampling rates and the unit of time that the lines above a table state."""

from __future__ import annotations

import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise, starmap

from sigloom.formats.rates import HIGHEST_RATE, LOWEST_RATE, agree, written_rate
from sigloom.formats.tabular.headings import seconds_in
from sigloom.formats.text.grid import Grid

NUMBER = (
    r"(?P<number>\d{1,3}(?:[ '\u2019\u00a0\u202f]\d{3}(?!\d))+"
    r"|\d{1,12}(?:[.,]\d{1,20}){0,2}(?:e[-+]?\d{1,3})?|\.\d{1,20})"
)
_HERTZ = r"k?hz|hertz|k?sps|k?s/s|samples?\s*(?:/|per)\s*s(?:ec(?:ond)?)?"
_TIME = r"(?:milli|micro|[muµμ])?s(?:ec(?:ond)?s?)?"
_KEY_TO_VALUE = r"""[\s"':=,;|\]]{0,12}(?:(?:is|of|at|was)\s+)?"""
_CELL_START = r"""(?:^|[,;\t|])[\s"'#%/]{0,8}"""
_BEFORE_UNIT = r"""[\s"',;(\[]{0,3}"""
#: Text after a number which shows that the number is not the whole value: `2k`, `2*1024`, `20-450`, `4 (ms)`.
_UNFINISHED = rf" ?[a-z/]| ?[*^×]| ?[-\u2013] ?\d|{_BEFORE_UNIT}(?:{_TIME}|[mg]hz)\b"


def _key_value_pattern(key: str, unit: str) -> re.Pattern[str]:
    """A pattern for a key and then a number, with the unit after either of them."""
    early = rf"(?:[\s_,(\[]{{0,3}}(?:in\s)?(?P<early>{unit})[)\]]?)?"
    late = rf"(?:{_BEFORE_UNIT}(?P<unit>{unit})\b|(?!{_UNFINISHED}))"
    return re.compile(
        rf"(?:{key})(?:\s(?:per|por|par|pro)\s(?:channel|[ck]anale?|voie))?{early}{_KEY_TO_VALUE}(?>{NUMBER})(?![\d:]){late}",
        re.I,
    )


_RATE = _key_value_pattern(
    r"sampl(?:e|es|ing)?[\s_-]?(?:rate|freq(?:uency)?\.?)|\bsampled|\b(?:f_?s|s_?rate|sfreq)(?![a-gi-z])"
    r"|samples\sper\ssec(?:ond|\.)?|(?:acquisition|recording|scan)[\s_]rate|abtast(?:rate|frequenz)|messrate|samplefrequentie"
    r"|(?:down|up|re)-?sampled\sto|decimated\sto|(?:export(?:ed)?|output|effective|storage)[\s_](?:rate|frequency)"
    r"|[ée]chantillonnage|muestreo|campionamento|amostragem",
    _HERTZ,
)
_PERIOD = _key_value_pattern(
    rf"sampl(?:e|ing)[\s_-]?(?:interval|period|time)|time[\s_]?step|{_CELL_START}(?:interval|dt|delta[\s_]?t)", _TIME
)
_WHOLE_NUMBER = rf"(?<![\d*^/×])(?<!\d\.){NUMBER}"
_PER_SAMPLE = re.compile(rf"{_WHOLE_NUMBER}\s*(?P<unit>{_TIME})\s*(?:/|per)\s*sample", re.I)
_PER_SECOND = re.compile(
    rf"{_WHOLE_NUMBER}\s*(?P<unit>k?sps|samples?\s*(?:/|per)\s*s(?:ec(?:ond)?)?|k?hz(?= sampl))\b", re.I
)
#: The next rate in a list, as in `2000 Hz (EMG), 100 Hz (ACC)`.
_NEXT_RATE = re.compile(
    rf'(?: ?\([^()]*\))?[" ]*[,;/|\t][" ]*(?>{NUMBER}) ?(?P<unit>k?hz)?(?= *(?:$|[(",;/|\t]))', re.I
)
#: The next three patterns match rates that may be of something other than the samples.
_BARE_RATE = _key_value_pattern(rf"{_CELL_START}(?:rate|freq(?:uency)?|frequenz|(?:data|update)\srate)", _HERTZ)
_LONE_RATE = re.compile(rf"^[\s\"#%]*{NUMBER}[\s\",;]*(?P<unit>k?hz)[\s\",;]*$", re.I)
_OTHER_RATE = re.compile(
    r"(?:video|camera|frame|display|original|max(?:imum)?\.?|audio|imu|acc(?:el[a-z]*)?|gyro[a-z]*)[\s_]*sampl", re.I
)
_TIME_UNIT = re.compile(
    rf"{_CELL_START}(?:(?:time(?:stamp)?s?|x|domain)[\s_-]?(?:units?|(?:is |are )?in\b)|zeiteinheit|zeit in\b)"
    rf"{_KEY_TO_VALUE}[(\[]?(?P<unit>[^\W\d_]+)",
    re.I,
)
_DECIMATION = re.compile(
    r"(?:decimat|(?:down|sub)[\s_-]?sampl)(?!ed\sto)[a-z\s_]{0,12}[\s\"':=,;|]*(?:[2-9]|1\d)", re.I
)
_MAYBE_A_LENGTH = re.compile(r"sampl(?:e|ing)[\s_-]?time|^\W*interval", re.I)
#: In Hz: the highest rate for which a point or comma may be a thousands separator. Biosignals are rarely sampled
#: faster, so `2.000 Hz` may be 2 or 2000 Hz, but `250.000 Hz` is 250 Hz.
FASTEST_GROUPED = 50_000


def stated_rates(grid: Grid, lines: list[str]) -> tuple[list[Fraction], list[Fraction]]:
    """Two lists: the rates that the lines call sampling rates, and ambiguous ones that may be of something else."""
    lines = [line[:2000] for line in lines]
    lines += [f"{key}: {value}" for key, value in keys_over_values(grid, lines)]
    lines += [f"{key[1:-1]}: {value}" for key, value in pairwise(map(str.strip, lines)) if key[:1] + key[-1:] == "[]"]
    stated = [(line, rate) for line in lines for rate in _sampling_rates(grid, line)]
    rates = _distinct([rate for _, rate in stated])
    bare = list(_matching_rates(grid, lines, _BARE_RATE, _LONE_RATE))
    if len(rates) == 1 and (any(map(_DECIMATION.search, lines)) or all(starmap(_is_ambiguous, stated))):
        return [], _distinct(rates + bare)
    return rates, _distinct(bare)


def stated_time_unit(lines: list[str]) -> Fraction | None:
    """The seconds in the unit that a line such as `Time unit: ms` gives, if the lines give just one."""
    units = {seconds_in(match["unit"]) for line in lines for match in _TIME_UNIT.finditer(line[:2000])} - {None}
    return units.pop() if len(units) == 1 else None


def _sampling_rates(grid: Grid, line: str) -> list[Fraction]:
    return [
        *_matching_rates(grid, [line], _RATE, _PER_SECOND),
        *_matching_rates(grid, [line], _PERIOD, _PER_SAMPLE, periods=True),
    ]


def _is_ambiguous(line: str, rate: Fraction) -> bool:
    """Whether the rate may be another sensor's, or the recording's length, as `Sampling time: 10 s` often is."""
    return bool(_OTHER_RATE.search(line) or (rate <= 1 and _MAYBE_A_LENGTH.search(line)))


def possible_values(number: str, separator: str = "") -> list[float]:
    """Every value that a number in a header could have: `1,000` has two."""
    number = re.sub(r"[ '\u2019\u00a0\u202f]", "", number)
    *parts, last = re.split("[.,]", number)
    values = [float(f"{''.join(parts)}.{last}" if parts else last)]
    if re.fullmatch(r"[1-9]\d?[.,]\d{3}", number) and values[0] * 1000 <= FASTEST_GROUPED:
        values.append(round(values[0] * 1000))
    elif separator == "," and "," in number:  # the comma may end the cell
        values = possible_values(number.partition(",")[0]) + ([] if "." in number else values)
    return values


def _matching_rates(
    grid: Grid, lines: list[str], *patterns: re.Pattern[str], periods: bool = False
) -> Iterator[Fraction]:
    matches = (match for line in lines for pattern in patterns for match in pattern.finditer(line))
    for number, unit in (value for match in matches for value in _listed(match)):
        values = possible_values(number, grid.separator)
        if periods:
            seconds = seconds_in(unit) or 0
            rates = [1 / (value * seconds) for value in values if value * seconds and value < 1000]
        else:
            rates = [values[0] * 1000] if unit.startswith("k") else values
        yield from (written_rate(rate) for rate in rates if LOWEST_RATE <= rate <= HIGHEST_RATE)


def _listed(first: re.Match[str]) -> Iterator[tuple[str, str]]:
    """Yields the number and unit of a matched rate or period, and of any others that are listed after it."""
    match: re.Match[str] | None = first
    unit = first.groupdict().get("early") or ""
    while match:
        unit = match["unit"] or unit
        yield match["number"], unit.lower()
        match = _NEXT_RATE.match(first.string, match.end())


def keys_over_values(grid: Grid, lines: list[str]) -> Iterator[tuple[str, str]]:
    """Yields (key, value) pairs from header lines in which a row of keys stands above a row of values."""
    for keys, values in pairwise(map(grid.cells, lines)):
        if len(keys) == len(values) > 1 and not any(re.match(r"\d", key) for key in keys):
            yield from ((key, re.sub(r"(?<=\d),(?=\d)", ".", value)) for key, value in zip(keys, values, strict=True))


def _distinct(rates: list[Fraction]) -> list[Fraction]:
    kept: list[Fraction] = []
    for rate in rates:
        if not any(agree(rate, other) for other in kept):
            kept.append(rate)
    return kept
