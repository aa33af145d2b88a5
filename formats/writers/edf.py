"""EDF+ and BDF+. The header names no patient and no date."""

from __future__ import annotations

from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction
from pathlib import Path
from typing import ClassVar

import numpy as np

from sigloom.formats.contents import rows_per_block
from sigloom.formats.gaps import Gaps
from sigloom.formats.names import unique
from sigloom.formats.readers.edf_header import CHANNEL_SEPARATOR, EXACT_RATE, FIELD_WIDTHS, MISSING, PADDING
from sigloom.formats.writers.edf_records import FIELD_CHARACTERS, RecordSize, choose_record_size, field_number
from sigloom.formats.writers.spooled import SpooledWriter, plain
from sigloom.runtime.data.chunks import Array, Samples
from sigloom.runtime.data.quantities import hertz
from sigloom.runtime.data.unit_spellings import standard
from sigloom.runtime.data.wires import WireType

#: Time stamps are written in steps of 100 ns.
TICKS_PER_SECOND = 10**7
#: Larger values are clipped, so that a range's bounds fit the header's 8 characters with a two-digit exponent.
LARGEST_VALUE = 1e90
#: MNE takes any unit but uV and mV for volts. So these voltages are stored in another unit, times a factor.
RESCALED = {"nV": ("uV", 1e-3), "kV": ("V", 1e3)}


class EdfWriter(SpooledWriter):
    """Scales each channel's range to the full digital range. Missing samples are stored as 0, and annotated."""

    family: ClassVar = "EDF"
    version: ClassVar = b"0"
    sample_bytes: ClassVar = 2

    def __init__(self, path: Path, wire: WireType) -> None:
        super().__init__(path, wire)
        self.unit, self._factor = RESCALED.get(symbol := standard(wire.unit), (symbol, 1.0))
        self._gaps = Gaps(self.spool.width)

    def write(self, chunk: Array) -> None:
        self._gaps.add(len(self.spool), np.reshape(chunk, (-1, self.spool.width)))
        super().write(chunk if self._factor == 1 else chunk * self._factor)

    @property
    def highest(self) -> int:
        return int(2 ** (8 * self.sample_bytes - 1) - 1)

    def finish(self) -> None:
        ranges = [_range(low, high) for low, high in zip(*self.ranges(), strict=True)]
        labels = unique(map(plain, self.wire.channels), FIELD_WIDTHS["label"])
        labels = [label.replace("DF Annotations", "DF_Annotations") for label in labels]
        self.note_changes("name", self.wire.channels, labels)
        record_size = choose_record_size(len(self.spool), self.wire.rate, self.sample_bytes * self.spool.width)
        records = -(-len(self.spool) // record_size.samples)
        annotations = self._gap_annotations(labels) + self._padding_annotations(record_size, records)
        # The annotations are spread evenly over the records, each of which also starts with its own time stamp.
        annotations_per_record = -(-len(annotations) // records)
        ticks = int(Fraction(record_size.duration) * TICKS_PER_SECOND)
        decimals = len(record_size.duration.partition(".")[2])
        stamp_bytes = len(f"+{records * ticks // TICKS_PER_SECOND}.\x14\x14\0") + decimals
        annotation_bytes = stamp_bytes + annotations_per_record * max(map(len, annotations), default=0)
        annotation_samples = -(-annotation_bytes // self.sample_bytes)

        def annotation_text(record: int) -> str:
            own = annotations[record * annotations_per_record : (record + 1) * annotations_per_record]
            return f"+{_seconds(record * ticks)}\x14\x14\0{''.join(own)}"

        low, high = np.array(ranges, float).T
        step = max(1, rows_per_block(self.spool.width) // record_size.samples)
        with self.path.open("wb") as file:
            file.write(self._header(labels, ranges, record_size, records, annotation_samples))
            for number, block in enumerate(self.spool.blocks(step * record_size.samples)):
                samples = self._encoded(block, low, high, record_size.samples)
                texts = [annotation_text(record) for record in range(number * step, number * step + len(samples))]
                stamps = np.array(texts, f"S{annotation_samples * self.sample_bytes}").view(np.uint8)
                file.write(np.hstack([samples, stamps.reshape(len(samples), -1)]).data)
        self._warn_of_clipping(low, high)

    def _encoded(self, block: Samples, low: Samples, high: Samples, per_record: int) -> Array:
        """Encodes a block of samples, which it overwrites, as bytes shaped (records, bytes in a record)."""
        if len(block) % per_record:
            block = np.pad(block, ((0, -len(block) % per_record), (0, 0)), mode="edge")
        np.copyto(block, 0, where=np.isnan(block))
        np.clip(block, low, high, out=block)
        block -= low
        block *= (2 * self.highest + 1) / (high - low)
        np.rint(block, out=block)
        block -= self.highest + 1
        by_record = block.reshape(-1, per_record, block.shape[1]).transpose(0, 2, 1)
        # numpy has no integer of three bytes, so those are cut from four.
        digital = by_record.astype("<i2" if self.sample_bytes == 2 else "<i4", order="C")
        return digital[..., None].view(np.uint8)[..., : self.sample_bytes].reshape(len(digital), -1)

    def _gap_annotations(self, labels: list[str]) -> list[str]:
        found = self._gaps.found
        shared = set(found[0]).intersection(*found)
        annotations = [self._annotation(*gap, MISSING) for gap in sorted(shared)]
        for label, channel_gaps in zip(labels, found, strict=True):
            annotations += [
                self._annotation(*gap, f"{MISSING}{CHANNEL_SEPARATOR}{label}")
                for gap in channel_gaps
                if gap not in shared
            ]
        if annotations:
            self.warnings.append(
                f"{self.path.name}: {self.family} has no missing value, so {len(annotations)} gap(s) hold the value "
                f"nearest 0, under the annotation {MISSING}."
            )
        return annotations

    def _padding_annotations(self, record_size: RecordSize, records: int) -> list[str]:
        """The annotation for a padded last record, if there is one. Also warns of a rounded rate."""
        if record_size.rate != self.wire.rate:
            self.warnings.append(
                f"{self.path.name}: a record's duration has only {FIELD_CHARACTERS} characters, so other programs "
                f"will read the rate of {hertz(self.wire.rate)} as {float(record_size.rate):.12g} Hz."
            )
        if not (padding := records * record_size.samples - len(self.spool)):
            return []
        self.warnings.append(
            f"{self.path.name}: {self.family} holds only whole records, so other programs will find {padding} more "
            f"sample(s) at the end, under the annotation {PADDING}."
        )
        return [self._annotation(len(self.spool), records * record_size.samples, PADDING)]

    def _annotation(self, start: int, stop: int, label: str) -> str:
        onset, end = (round(sample * TICKS_PER_SECOND / self.wire.rate) for sample in (start, stop))
        return f"+{_seconds(onset)}\x15{_seconds(end - onset)}\x14{label}\x14\0"

    def _warn_of_clipping(self, low: Samples, high: Samples) -> None:
        if max(np.abs(low).max(), np.abs(high).max()) >= LARGEST_VALUE:
            count = sum(np.sum(np.isfinite(block) & (np.abs(block) > LARGEST_VALUE)) for block in self.spool.blocks())
            self.warnings.append(f"{self.path.name}: {count} sample(s) beyond ±{LARGEST_VALUE:g} were clipped.")

    def _header(
        self,
        labels: list[str],
        ranges: list[tuple[str, str]],
        record_size: RecordSize,
        records: int,
        annotation_samples: int,
    ) -> bytes:
        unit = plain(self.unit)[: FIELD_WIDTHS["unit"]]
        self.note_changes("unit", (self.unit,), [unit])
        exact = f"{EXACT_RATE}{self.wire.rate} Hz" if record_size.rate != self.wire.rate else ""
        digital = (-self.highest - 1, self.highest)
        signals = [
            (label, "", unit, *physical, *digital, exact, record_size.samples, "")
            for label, physical in zip(labels, ranges, strict=True)
        ]
        signals.append((f"{self.family} Annotations", "", "", "-1", "1", *digital, "", annotation_samples, ""))
        fields: list[tuple[object, int]] = [
            ("X X X X", 80),  # patient
            ("Startdate X X X X", 80),  # recording
            ("01.01.85", 8),  # start date
            ("00.00.00", 8),  # start time
            (256 * (len(signals) + 1), 8),  # header size
            (f"{self.family}+C", 44),  # continuous
            (records, 8),
            (record_size.duration, 8),
            (len(signals), 4),
        ]
        fields += [(signal[index], width) for index, width in enumerate(FIELD_WIDTHS.values()) for signal in signals]
        return self.version.ljust(8) + "".join(str(value).ljust(width)[:width] for value, width in fields).encode()


class BdfWriter(EdfWriter):
    family: ClassVar = "BDF"
    version: ClassVar = b"\xffBIOSEMI"
    sample_bytes: ClassVar = 3


def _seconds(ticks: int) -> str:
    return f"{ticks // TICKS_PER_SECOND}.{ticks % TICKS_PER_SECOND:07}".rstrip("0").rstrip(".")


def _range(low: float, high: float) -> tuple[str, str]:
    """The narrowest physical minimum and maximum that enclose the values and fit the header's fields."""
    low, high = (float(np.clip(value, -LARGEST_VALUE, LARGEST_VALUE)) for value in (low, high))
    if high - low < 1 / LARGEST_VALUE:
        low, high = low - (0 if abs(low) < 1 else abs(low)), low + max(1, abs(low))
    return _bound(low, ROUND_FLOOR), _bound(high, ROUND_CEILING)


def _bound(value: float, rounding: str) -> str:
    """Formats a range's bound as a plain decimal, which every reader accepts, or with an exponent if it must.

    The exponent is used where a decimal that fits the header's field would be far off.
    """
    text = field_number(value, rounding)
    if text and abs(float(text) - value) <= abs(value) / 2:
        return text
    if abs(value) > 1e-90:
        return f"{Context(2, rounding).create_decimal(repr(value)):e}".replace("+", "")
    return text or "0"
