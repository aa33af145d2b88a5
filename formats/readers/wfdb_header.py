"""Finding and parsing a WFDB record's header, as the WFDB Applications Guide's header(5) defines it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path, PureWindowsPath

from sigloom.formats.clocks import clock_in
from sigloom.formats.contents import decoded
from sigloom.formats.rates import stored_rate
from sigloom.runtime.data.errors import InputError

#: At most this much of a header file is read, so that a large file of another kind isn't loaded whole. The size is a
#: generous round number.
MOST_HEADER_BYTES = 1 << 22
#: The endings of annotation files, in order of preference. The reference annotations, .atr, come first.
ANNOTATORS = ("atr", "qrs", "ecg", "ari", "apn", "st", "ann", "man", "pwave", "trigger", "wqrs", "gqrs", "xqrs")
#: The steps in one physical unit that WFDB assumes for a signal whose gain is missing or 0.
DEFAULT_GAIN = 200.0

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_INTEGER = r"[-+]?\d{1,15}"
_RECORD = re.compile(
    rf"[^\s/]+(?:/(?P<segments>\d{{1,9}}))?\s+(?P<signals>\d{{1,9}})"
    rf"(?:\s+(?P<rate>{_NUMBER})(?:/\S+)?(?:\s+(?P<frames>\d{{1,15}})(?:\s(?P<started>.*))?)?)?"
)
# The integers after the gain are the ADC's bits and zero, the first sample, a checksum and a block size. A name may
# follow fewer than all five, but then it can't start as a number, which would be a damaged field.
_SIGNAL = re.compile(
    r"(?P<file>[^\s\0]+)\s+(?P<format>\d{1,3})(?:x(?P<per_frame>\d{1,6}))?(?::(?P<skew>\d{1,9}))?"
    rf"(?:\+(?P<offset>\d{{1,15}}))?(?:\s+(?P<gain>{_NUMBER})(?:\((?P<baseline>{_INTEGER})\))?(?:/(?P<unit>\S*))?"
    rf"(?P<integers>(?:\s+{_INTEGER}){{5}}|(?:\s+{_INTEGER}){{2,4}}(?=\s+[^\W\d])|(?:\s+{_INTEGER}){{0,4}}$)"
    r"(?:\s+(?P<name>.*))?)?"
)
_SEGMENT = re.compile(r"(?P<name>[^\s\0]+)\s+(?P<frames>\d{1,15})")


@dataclass(frozen=True)
class SignalLine:
    file: str
    format: int
    per_frame: int
    #: How many frames late the signal's samples are stored.
    skew: int
    offset: int
    #: The steps in one physical unit, or 0 if the signal is not calibrated.
    gain: float
    #: The stored value that stands for a physical 0.
    baseline: int
    #: The value from which format 8 sums its differences.
    initial: int
    unit: str
    name: str


@dataclass(frozen=True)
class Header:
    path: Path
    rate: Fraction | None
    #: The record's length in frames, or 0 if the header doesn't state it.
    frames: int
    signals: list[SignalLine]
    #: The name and frames of each part of a multi-segment record. A part named `~` is a gap.
    segments: list[tuple[str, int]]
    clock: float | None = None

    def file_named(self, name: str) -> Path:
        """The file that the header names. A name that leads out of its folder is looked for beside the header."""
        named = PureWindowsPath(name)  # which takes both kinds of slash
        stays_inside = not named.anchor and ".." not in named.parts
        below = self.path.parent.joinpath(*named.parts) if stays_inside else None
        return below if below and below.is_file() else self.path.parent / named.name


def header_of(path: Path) -> Path | None:
    """Returns the WFDB header for `path`, which may be that header, a record's name or a record's file. Else None."""
    if path.suffix.lower() == ".hea":
        return path if path.is_file() else None
    if not path.is_file():
        header = Path(f"{path}.hea")
        return header if header.is_file() else None
    header = path.with_suffix(".hea")
    if header.is_file() and path.suffix[1:] in ("dat", *ANNOTATORS):
        return header
    # A signal file is often named after its record with something added, as r.1.dat and r_1.dat are after r.
    stems = [path.stem, *(path.stem[: mark.start()] for mark in re.finditer(r"(?<=.)[-._]", path.stem))]
    headers = (header for stem in stems if (header := path.with_name(f"{stem}.hea")).is_file())
    return next((one for one in headers if any(line.split()[0] == path.name for line in _lines(one))), None)


def parse(path: Path) -> Header:
    first, *rest = _lines(path) or [""]
    if not (record := _RECORD.fullmatch(first)):
        raise InputError(f"The first line of {path.name} is not a WFDB record line, such as '100 2 360 650000'.")
    pattern, kind = (_SEGMENT, "segment") if record["segments"] else (_SIGNAL, "signal")
    count = int(record["segments"] or record["signals"])
    if len(rest) < count:
        raise InputError(f"{path.name} states {count} {kind}(s) but lists {len(rest)}. Copy it again.")
    matches = []
    for number, line in enumerate(rest[:count], 1):  # the format allows more lines, and ignores them
        if not (match := pattern.fullmatch(line)):
            raise InputError(f"The line for {kind} {number} in {path.name} is not valid WFDB. Correct it.")
        matches.append(match)
    rate = stored_rate(float(record["rate"])) if record["rate"] else None
    frames, clock = int(record["frames"] or 0), _clock(record["started"] or "")
    if record["segments"]:
        return Header(path, rate, frames, [], [(match["name"], int(match["frames"])) for match in matches], clock)
    return Header(path, rate, frames, [_signal(match) for match in matches], [], clock)


def _clock(text: str) -> float | None:
    """Reads the base time, and the base date if there is one: `13:05:00.25 25/4/1989`. Zeros stand for none."""
    time, _, date = text.strip().partition(" ")
    return clock_in("-".join(reversed(date.strip().split("/"))), time) or clock_in("", time) or None


def _signal(line: re.Match[str]) -> SignalLine:
    integers = [int(text) for text in (line["integers"] or "").split()]
    zero = integers[1] if len(integers) > 1 else 0
    return SignalLine(
        file=line["file"],
        format=int(line["format"]),
        per_frame=int(line["per_frame"] or 1) or 1,
        skew=int(line["skew"] or 0),
        offset=int(line["offset"] or 0),
        gain=float(line["gain"] or 0),
        baseline=int(line["baseline"] or zero),
        initial=integers[2] if len(integers) > 2 else zero,
        # In WFDB, a signal that states no unit is in millivolts, and NU means that it has no unit.
        unit="" if line["unit"] == "NU" else line["unit"] or "mV",
        name=line["name"] or "",
    )


def _lines(path: Path) -> list[str]:
    """The header's lines without its comments, which may hold the patient's details."""
    with path.open("rb") as file:
        text = decoded(file.read(MOST_HEADER_BYTES)).removeprefix("\ufeff")
    return [line for line in map(str.strip, text.splitlines()) if line and not line.startswith("#")]
