"""What is special in the exports of known makers. The general reader does the rest."""

from __future__ import annotations

import re
from fractions import Fraction

from sigloom.formats.rates import written_rate
from sigloom.formats.tabular.headings import Heading, seconds_in
from sigloom.formats.text.cells import filled
from sigloom.formats.text.grid import Grid
from sigloom.formats.text.layout import Layout
from sigloom.formats.text.preamble import NUMBER, possible_values, stated_rates
from sigloom.formats.text.probing import SECTION_TITLE
from sigloom.runtime.data.errors import InputError

_EMGWORKS_LABEL = re.compile(
    rf"Label: (?P<name>.*?) Sampling frequency: {NUMBER}.*?(?: Unit: (?P<unit>.*?) ?Domain Unit:.*)?", re.I
)
_CHANNEL_COUNT = re.compile(r"(\d{1,4}) channels?")
_UNIX_TIME = re.compile(r"1\d{9}(?:[.,]\d+)?")
#: Matches the head of a section in a Vicon export: its title and rate, then a line of devices and the columns' names. A
#: section of events may come before it.
_VICON_SECTION = re.compile(rf"{SECTION_TITLE.pattern}\n([1-9]\d{{0,6}})(?:\n.*){{1,3}}\n*\Z", re.M)
_RATE_IN_NAME = re.compile(r"(.+?) ?\(([1-9]\d{0,5}) ?Hz\)")
#: In seconds. A Trigno sensor sends a whole number of samples in each frame of this length.
TRIGNO_FRAME = Fraction(27, 2000)


def with_maker_details(layout: Layout) -> Layout:
    """Adds what a known maker's preamble says."""
    preamble = "\n".join(layout.grid.preamble)
    if "Trigno Discover" in preamble:
        _discover(layout)
    if "OpenBCI" in preamble:
        _openbci(layout, preamble)
    if "begin_time" in preamble and layout.ambiguous_rates:
        layout.format, layout.rates = "Noraxon text", layout.rates or layout.ambiguous_rates
    if preamble.count("NO_OF_SAMPLES") == preamble.count("CHANNEL_NAMES") == 1:
        layout.format, layout.rates = "Qualisys text", layout.rates or layout.ambiguous_rates
    written = (" ".join(layout.grid.cells(line)).strip() for line in layout.grid.preamble)
    if vicon := _VICON_SECTION.search("\n".join(filter(None, written))):
        layout.format, layout.rates = "Vicon text", [Fraction(vicon[1])]
        layout.next_table = SECTION_TITLE
    if labels := [match for line in layout.grid.preamble if (match := _EMGWORKS_LABEL.fullmatch(_bare(line)))]:
        _emgworks(layout, labels)
    return layout


def _discover(layout: Layout) -> None:
    """Early versions of Trigno Discover give each rate in the column's name, rounded: `EMG 1 (1259Hz)`."""
    layout.format = "Delsys Discover text"
    for heading in layout.headings:
        if match := _RATE_IN_NAME.fullmatch(heading.name):
            stated = Fraction(match[2])
            exact = round(stated * TRIGNO_FRAME) / TRIGNO_FRAME
            heading.name, heading.rate = match[1], exact if abs(exact - stated) < 1 else stated


def _openbci(layout: Layout, preamble: str) -> None:
    """OpenBCI's GUI writes microvolts. With no row of names, the header counts the channels that follow the index."""
    layout.format = "OpenBCI text"
    count = re.search(r"Number of channels = (\d{1,3})\b(?s:.*)data in microvolts", preamble)
    for column, heading in enumerate(layout.headings):
        is_counted = count and not heading.name and 1 <= column <= int(count[1])
        if is_counted or re.fullmatch(r"EXG Channel \d+", heading.name):
            heading.unit = heading.unit or "uV"


def _emgworks(layout: Layout, labels: list[re.Match[str]]) -> None:
    """An EMGworks export has a `Label:` line for each channel, with its rate and unit."""
    layout.format, layout.rates, layout.ambiguous_rates = "Delsys EMGworks text", [], []
    for heading in layout.headings:
        name = heading.name.casefold()
        label = next((label for label in labels if Heading.parse(label["name"]).name.casefold() == name), None)
        if label and heading.time_unit is None:
            labels.remove(label)  # use each label once, since channels may share a name
            heading.rate = written_rate(possible_values(label["number"])[0])
            heading.unit = label["unit"] or heading.unit


def acqknowledge(grid: Grid) -> Layout | None:
    """The layout of an AcqKnowledge export, or None for another file.

    Its header has `N channels`, a name line and a unit line for each, a row of `CH1`…, then a row of sample counts.
    """
    lines = list(map(_bare, grid.preamble))
    index, match = next(((n, m) for n, line in enumerate(lines) if (m := _CHANNEL_COUNT.fullmatch(line))), (0, None))
    if not match or not any("/sample" in line for line in lines[:index]):
        return None
    count = int(match[1])
    described = lines[index + 1 : index + 1 + 2 * count]
    if len(described) < 2 * count or grid.width - count not in (0, 1):
        raise InputError(f"Its AcqKnowledge header states {count} channels, but the rows have {grid.width} columns.")
    headings = [Heading(name, unit) for name, unit in zip(described[::2], described[1::2], strict=True)]
    rest = [grid.cells(line) for line in grid.preamble[index + 1 + 2 * count :] if _bare(line)]
    if grid.width > count:
        unit = seconds_in(rest[0][0]) if rest else None
        headings.insert(0, Heading("time", time_unit=unit or Fraction(0)))
    if len(rest) == 1 and not grid.options.first_row and _are_counts(grid.rows[0], count):
        rest.append(grid.rows[0])
        grid = grid.without_first_row(grid.separator.join(grid.rows[0]))
    layout = Layout(grid, headings, stated_rates(grid, lines[:index])[0], format="AcqKnowledge text")
    if len(rest) > 1 and len({cell for cell in rest[1] if cell}) > 1:
        layout.warnings.append("The channels were recorded at different rates, and exported at the highest of them.")
    return layout


def empatica(grid: Grid) -> Layout | None:
    """The layout of an Empatica export, whose first two rows hold each column's Unix start time and its rate."""
    if grid.preamble or len(grid.rows) < 3 or any(len(set(row)) > 1 for row in grid.rows[:2]):
        return None
    start, rate, sample = (row[0] for row in grid.rows[:3])
    stated = re.fullmatch(r"([1-9]\d{0,3})(?:[.,]0+)?", rate)
    if not stated or not _UNIX_TIME.fullmatch(start) or _UNIX_TIME.fullmatch(sample):
        return None
    grid = grid.without_first_row(start).without_first_row(rate)
    return Layout(grid, [Heading() for _ in range(grid.width)], [Fraction(stated[1])], format="Empatica text")


def _are_counts(row: list[str], channels: int) -> bool:
    counts = row[: filled(row)][-channels:]
    return all(cell.isdigit() and cell.strip("0") for cell in counts) and not any(row[: filled(row) - channels])


def _bare(line: str) -> str:
    """Strips the trailing separators and the quotes that a spreadsheet adds to a line of one cell."""
    return line.rstrip(",;\t| ").strip('" ')
