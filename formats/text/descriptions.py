"""What a header says of each column apart from the row of names: in keyed rows, or in a line for each channel."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from sigloom.formats.names import is_unit, split_heading
from sigloom.formats.rates import HIGHEST_RATE, LOWEST_RATE, simple_rates, written_rate
from sigloom.formats.tabular.headings import Heading
from sigloom.formats.text.cells import Kind, filled, kind_of
from sigloom.formats.text.grid import Grid
from sigloom.formats.text.preamble import keys_over_values
from sigloom.runtime.data.quantities import hertz

_UNIT_KEY = (
    r"(?:(?:y|vertical|measure(?:ment)?|engineering|channel|signal|physical)[ _]?)?"
    r"(?:units?|einheit(?:en)?|eenheid|unités?|unidade?s?|unità)(?:[ _]?(?:label|name)s?)?"
)
#: The first cell of a row that has a value for each channel, as in `Name  TA  SOL` and `Rate  1000  1000`.
_ROW_KEYS = {
    "names": re.compile(r"(?:(?:channel|signal|column)[ _]?)?(?:names?|labels?|titles?)|columns|signals", re.I),
    "units": re.compile(_UNIT_KEY, re.I),
    "rates": re.compile(r"(?:(?:channel|sampl(?:e|ing))[ _]?)?(?:rates?|frequenc(?:y|ies))(?: ?[(\[]hz[)\]])?", re.I),
    "periods": re.compile(r"delta[ _]?x", re.I),
    "scales": re.compile(r"(?:channel[ _]?)?(?:range|gain|scale|sensitivity)s?", re.I),
}
_KEYED = re.compile(r"[#%/\s]*([^\W\d][\w ()\[\]]{0,30}?)\s*(?::=?|=)\s*(.*)")
_UNIT_LINE = re.compile(rf'[#%/"\s]*{_UNIT_KEY}[\s":=,;]+([^\s",;]+)[\s",;]*', re.I)
_CHANNEL_LINE = re.compile(
    r'[#%/"\s]*(?:(?:ch|chan|channel|[ck]anale?|col|column|signal) ?#?\d+\s*[:=]\s*(?P<rest>.+)'
    r"|(?P<digital>digitals) combined\b.*)",
    re.I,
)
_OWN_UNIT = re.compile(rf"\b{_UNIT_KEY}\s*[:=]\s*([^\s,;\"]+)", re.I)
_VOLTAGE = re.compile(r"(?<![^\W\d])(?:[uµμm]V|(?:[Mm]icro|[Mm]illi|[uµμm])?[Vv]olts?)\b")


@dataclass
class Descriptions:
    """Each mapping is from a column's number to the header's text for it."""

    grid: Grid
    rows: dict[str, dict[int, str]] = field(default_factory=dict)
    #: The unit of every channel, if the header gives just one.
    unit: str | None = None
    #: The name of the signal, in a header that describes just one.
    name: str | None = None

    @classmethod
    def taken_from(cls, grid: Grid, above: list[str]) -> Descriptions:
        """Reads them, and removes their lines from `above`, so that none is mistaken for the row of names."""
        found = cls(grid)
        for line in reversed(above.copy()):
            if row := _keyed_row(grid, line):
                found.rows.setdefault(*row)
                above.remove(line)
        found._take_channel_lines(above)
        found._take_unit_lines(above)
        pairs = {key.lower(): value for key, value in keys_over_values(grid, above)}
        if unit := next((value for key, value in pairs.items() if _ROW_KEYS["units"].fullmatch(key)), None):
            # Beside a unit, `name` is the signal's. Elsewhere it may be a patient's.
            found.unit, found.name = (unit, pairs.get("name")) if is_unit(unit) else (found.unit, None)
        return found

    def _take_channel_lines(self, above: list[str]) -> None:
        lines = [line for line in above if _CHANNEL_LINE.fullmatch(line)]
        described = list(map(_name_and_unit, lines))
        names = [name for name, _ in described]
        # Lines such as `Channel 1: on` and `Channel 1: 500 Hz` are settings.
        are_names = len(set(names)) == len(names) and not any(re.match(r"[-+±\d]|(?i:on|off)$", name) for name in names)
        if lines and are_names and (columns := _last_columns(self.grid, len(lines))):
            self.rows.setdefault("names", dict(zip(columns, names, strict=True)))
            self.rows.setdefault("units", dict(zip(columns, (unit for _, unit in described), strict=True)))

    def _take_unit_lines(self, above: list[str]) -> None:
        found = [(line, match[1]) for line in above if (match := _UNIT_LINE.fullmatch(line)) and is_unit(match[1])]
        units = [unit for _, unit in found]
        if len(set(units)) == 1:
            self.unit = units[0]
        elif units and (columns := _last_columns(self.grid, len(units))):
            self.rows.setdefault("units", dict(zip(columns, units, strict=True)))
        for line, _ in found:
            above.remove(line)

    def outranks(self, names: list[str]) -> bool:
        """Whether the described names are likelier than a line that looks like names, which may be a title."""
        if "names" not in self.rows or any(Heading.parse(name).time_unit is not None for name in names):
            return False
        last = next(line for line in reversed(self.grid.preamble) if line.strip())
        is_last = filled(names) == filled(self.grid.cells(last)) and names[-1] in last
        return not is_last or self.grid.width == 1 or any(kind_of(name).is_value for name in names)

    def complete(self, headings: list[Heading]) -> None:
        """Fills in the names and units that the headings lack."""
        for column, name in self.rows.get("names", {}).items():
            if not headings[column].name:
                headings[column] = Heading.parse(name, headings[column].unit)
        described = self.rows.get("names", {}).keys() or range(len(headings))
        signals = [column for column in described if headings[column].time_unit is None]
        for column in signals:
            if headings[column].unit is None and not _rises(self.grid, column):
                headings[column].unit = self.rows.get("units", {}).get(column) or self.unit
        if self.name and len(signals) == 1 and headings[signals[0]].name.lower() in ("", "value"):
            headings[signals[0]].name = self.name
        scaled = [column for column in self.rows.get("scales", {}) if column in signals and not headings[column].unit]
        are_whole = all(cell.lstrip("+-").isdigit() for column in scaled for cell in self.grid.column(column))
        if scaled and are_whole and not self.grid.options.unit:
            for column in scaled:
                headings[column].unit = "counts"
            self.grid.warnings.append("The values are raw counts. The header's ranges or gains were not applied.")

    def rates(self, is_timed: bool) -> list[Fraction]:
        """The rates in the keyed rows. A period has few digits, so it counts only if there are no times."""
        rates = {written_rate(float(cell)) for cell in self._numbers("rates") if LOWEST_RATE <= cell <= HIGHEST_RATE}
        if not rates and not is_timed:
            periods = {cell for cell in self._numbers("periods") if 1 / HIGHEST_RATE < cell < 1 / LOWEST_RATE}
            rates = set(map(self._rate_of, periods))
        return sorted(rates)

    def _numbers(self, key: str) -> Iterator[Decimal]:
        for column, cell in self.rows.get(key, {}).items():
            if self.grid.column(column) and re.fullmatch(r"\d+(?:[.,]\d*)?(?:[eE][-+]?\d{1,2})?", cell):
                yield Decimal(cell.replace(",", "."))

    def _rate_of(self, period: Decimal) -> Fraction:
        """The roundest rate whose period rounds to this one: 0.000488 s is 2048 Hz."""
        exact = 1 / Fraction(period)
        share = 0.5 * 10.0 ** int(period.as_tuple().exponent) / float(period)
        rate = exact if len(period.normalize().as_tuple().digits) < 3 else None
        rate = rate or next(simple_rates(float(exact), float(exact) * share), exact)
        if rate != exact and share > 1e-4:
            self.grid.warnings.append(
                f"The header's step of {period} s fixes the rate only to {share:.2%}. It was taken as {hertz(rate)}."
            )
        return rate


def unplaced(grid: Grid, headings: list[Heading], unit_is_given: bool) -> list[str]:
    """Warnings for a header that seems to hold names or units, where the channels got none.

    They give a line's number and never its text, which may name a patient.
    """
    lines = dict(enumerate((line[:2000] for line in grid.preamble), 1))
    warnings = []
    if not any(heading.name for heading in headings) and (
        number := next((number for number, line in lines.items() if _may_hold_names(grid, number, line)), None)
    ):
        warnings.append(
            f"The header seems to name channels from line {number} on, but the names couldn't be matched to the "
            "columns. The channels go by their positions; to name them, give --names."
        )
    if not (unit_is_given or any(heading.unit for heading in headings if heading.time_unit is None)):
        states_unit = (number for number, line in lines.items() if _VOLTAGE.search(line) or _states_a_unit(line))
        if number := next(states_unit, None):
            warnings.append(
                f"Line {number} holds a unit that couldn't be matched to the columns, so the channels have none. "
                "Give it with --unit, or with each name in --names."
            )
    return warnings


def _states_a_unit(line: str) -> bool:
    return bool((match := _UNIT_LINE.fullmatch(line)) and is_unit(match[1]))


def _may_hold_names(grid: Grid, number: int, line: str) -> bool:
    key, values = _key_and_values(grid, line)
    if _CHANNEL_LINE.fullmatch(line) or (
        _ROW_KEYS["names"].fullmatch(key) and (key.lower() not in ("name", "title") or values[1:])
    ):
        return True
    words = re.split(r"[\s,;|]+", line.strip("#%/ \t,;|"))
    return number == len(grid.preamble) and len(words) == grid.width > 1 and not re.search("[:=]", line)


def _key_and_values(grid: Grid, line: str) -> tuple[str, list[str]]:
    first, *rest = grid.cells(line) or [""]
    if match := _KEYED.fullmatch(first):  # the key may share its cell with the first value
        first, rest = match[1], [match[2], *rest] if match[2] else rest
    return first.strip("#%/ "), rest[: filled(rest)]


def _keyed_row(grid: Grid, line: str) -> tuple[str, dict[int, str]] | None:
    """What a row such as `Rate  1000  1000` gives, and its value for each column. None if they don't line up."""
    key, values = _key_and_values(grid, line)
    what = next((what for what, pattern in _ROW_KEYS.items() if pattern.fullmatch(key)), None)
    cells = list(filter(None, values))
    if not what or not cells:
        return None
    columns = _last_columns(grid, len(values))
    if len(grid.cells(line)) >= grid.width > len(values) > 1 and _rises(grid, 0):
        columns = range(1, len(values) + 1)  # the key stands over the times, and each value over its column
    if not columns:
        return None
    has_colon = bool(_KEYED.match(line.lstrip('"')))
    if what == "units":
        fits = 2 * sum(map(is_unit, cells)) >= len(cells)
    elif what != "names":
        # One number may be a setting of something else, such as a camera's frequency.
        is_plain = len(cells) > 1 or what == "periods" or (what == "scales" and columns[0] > 0 and not has_colon)
        fits = is_plain and all(kind_of(cell) is Kind.NUMBER for cell in cells)
    elif key.lower() in ("name", "title", "label"):
        # `Name: Doe` is a patient's, and `label,a,b` just above the data is an ordinary row of names.
        fits = len(cells) > 1 and columns[0] > 0 and not has_colon and line != grid.preamble[-1]
    else:
        fits = has_colon or not columns[0] or line != grid.preamble[-1]
    if not fits:
        return None
    return what, dict(zip(columns, values, strict=True))


def _last_columns(grid: Grid, count: int) -> range | None:
    """The columns that a list of this many channels stands for. Only a counter and a time may come before them."""
    stop = max((column + 1 for column, kind in enumerate(grid.kinds) if kind.is_value), default=0)
    start = stop - count
    return range(start, stop) if 0 <= start <= 2 and all(_rises(grid, column) for column in range(start)) else None


def _rises(grid: Grid, column: int) -> bool:
    """Whether a leading column holds times or counts, or is left empty in their place."""
    if column >= min(2, grid.width) or grid.kinds[column] is Kind.TEXT:
        return False
    return not grid.column(column) or grid.rises(column)


def _name_and_unit(line: str) -> tuple[str, str]:
    """Those in `Channel 3: 'Tibialis', 200 values, units: mV`, or in `Channel 1: Biceps (mV)`."""
    match = _CHANNEL_LINE.fullmatch(line)
    assert match
    rest = match["rest"] or match["digital"]
    quoted = re.match(r"""'([^']*)'|"+([^"]*)\"""", rest)
    name, unit = split_heading((quoted[1] or quoted[2] or "" if quoted else re.split(r"[,;\t]", rest)[0]).strip('" '))
    stated = _OWN_UNIT.search(rest)
    return name, stated[1].rstrip(".") if stated else unit or ""
