"""The header of EDF, EDF+ and BDF. The fields that name the patient and the session are never decoded."""

from __future__ import annotations

import re
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from sigloom.formats.clocks import clock_at
from sigloom.formats.contents import decoded
from sigloom.runtime.data.errors import InputError

#: The fields that describe a signal, with their widths in bytes, in the order of the EDF specification.
FIELD_WIDTHS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "prefiltering": 80,
    "samples per record": 8,
    "reserved": 32,
}
#: EDF has no missing value, so these two annotations mark the samples that only fill space. MNE skips both as well.
PADDING, MISSING = "BAD_ACQ_SKIP", "BAD_missing"
#: Separates an annotation's text from the name of the one channel that it applies to.
CHANNEL_SEPARATOR = "@@"
#: If the header's record duration has too few digits to give the exact rate, sigloom writes the rate in the
#: prefiltering field, after this prefix.
EXACT_RATE = "exact rate "

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?")


@dataclass(frozen=True)
class SignalHeader:
    label: str
    unit: str
    per_record: int
    #: The position of the signal's first sample within a record, in bytes.
    offset: int
    #: The gain and offset from digital to physical values, or None if the header's ranges are unusable.
    scale: tuple[float, float] | None
    exact_rate: Fraction | None

    @property
    def holds_annotations(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class Header:
    format: str
    sample_bytes: int
    size: int
    #: The number of data records, or -1 if the recording was not closed.
    records: int
    duration: Fraction
    signals: list[SignalHeader]
    clock: float | None

    @property
    def record_bytes(self) -> int:
        return sum(signal.per_record for signal in self.signals) * self.sample_bytes

    def bytes_of(self, signal: SignalHeader) -> slice:
        """Where the signal lies within a record."""
        return slice(signal.offset, signal.offset + signal.per_record * self.sample_bytes)


def parse(path: Path) -> Header:
    with path.open("rb") as file:
        fixed = file.read(256)
        is_bdf = fixed.startswith(b"\xffBIOSEMI")
        if not is_bdf and fixed[:8].strip(b" \0") != b"0":
            raise InputError("It is named as EDF or BDF, but doesn't start as one. Check how it was exported.")
        if len(fixed) < 256:
            raise InputError("It ends inside its EDF header. Copy it again.")
        count = _integer(_text(fixed[252:]), "number of signals", least=1)
        described = file.read(256 * count)
    if len(described) < 256 * count:
        raise InputError(f"Its header states {count} signals, but the file ends before it has listed them.")
    size = _integer(_text(fixed[184:192]), "header size")
    if size != 256 * (count + 1):
        raise InputError(f"Its header is damaged: {count} signals need {256 * (count + 1)} bytes, not {size}.")
    duration = _number(_text(fixed[244:252]))
    if duration is None or duration < 0:
        raise InputError("Its header is damaged: the duration of a record is not a number of seconds.")

    sample_bytes = 3 if is_bdf else 2
    signals, offset = [], 0
    for number in range(count):
        signals.append(_signal(_fields(described, count, number), offset))
        offset += signals[-1].per_record * sample_bytes
    variant = fixed[195:197].decode() if re.match(rb"[EB]DF\+[CD]", fixed[192:]) else ""
    records = _integer(_text(fixed[236:244]), "number of records", least=-1)
    file_format = ("BDF" if is_bdf else "EDF") + variant
    return Header(file_format, sample_bytes, size, records, duration, signals, _clock(_text(fixed[168:184])))


def _clock(text: str) -> float | None:
    """Reads `dd.mm.yyhh.mm.ss`. The years run from 1985, whose first day stands for a date that was withheld."""
    if not (match := re.fullmatch(r"\D".join([r"([ \d]\d)"] * 3) * 2, text.rjust(16), re.ASCII)):
        return None
    day, month, year, hour, minute, second = map(int, match.groups())
    if (day, month, year) == (1, 1, 85):
        return clock_at(1970, 1, 1, hour, minute, second) or None
    return clock_at(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second)


def _fields(described: bytes, count: int, number: int) -> dict[str, str]:
    """The fields of signal `number`. The header is ordered by field: all the labels, then all the transducers…"""
    fields, start = {}, 0
    for name, width in FIELD_WIDTHS.items():
        fields[name] = _text(described[start + number * width : start + (number + 1) * width])
        start += count * width
    return fields


def _scale(fields: dict[str, str]) -> tuple[float, float] | None:
    """The gain and the offset from digital to physical values, if the header's ranges give them."""
    low, high = _number(fields["physical minimum"]), _number(fields["physical maximum"])
    first, last = _number(fields["digital minimum"]), _number(fields["digital maximum"])
    if low is None or high is None or first is None or last is None or low == high or first == last:
        return None
    gain = (high - low) / (last - first)
    return float(gain), float(low - first * gain)


def _signal(fields: dict[str, str], offset: int) -> SignalHeader:
    exact = re.fullmatch(rf"{EXACT_RATE}([1-9]\d*(?:/[1-9]\d*)?) Hz", fields["prefiltering"], re.ASCII)
    per_record = _integer(fields["samples per record"], "number of samples in a record")
    exact_rate = Fraction(exact[1]) if exact else None
    return SignalHeader(fields["label"], fields["unit"], per_record, offset, _scale(fields), exact_rate)


def _text(field: bytes) -> str:
    return decoded(field).strip(" \0")


def _number(text: str) -> Fraction | None:
    text = text.replace(",", ".")
    return Fraction(text) if _NUMBER.fullmatch(text) else None


def _integer(text: str, what: str, least: int = 0) -> int:
    number = _number(text)
    if number is None or number.denominator != 1 or not least <= number < 10**8:
        raise InputError(f"Its header is damaged: the {what} is {text!r}.")
    return int(number)
