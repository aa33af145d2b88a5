"""The annotation lists of EDF+, which every record has. Opening a long file must not read its samples for them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sigloom.formats.contents import row_ranges
from sigloom.formats.readers.edf_header import Header
from sigloom.runtime.data.chunks import Array, Samples

#: About how many bytes are gathered at a time. A practical balance of memory against overhead.
BLOCK_BYTES = 1 << 19
#: A record up to this size, one page of the disk, is read whole, since seeking within it saves nothing.
PAGE_BYTES = 4096
_SECONDS = rb"\d{1,12}(?:\.\d*)?"
#: EDF+'s time-stamped annotation list (TAL): an onset, maybe a duration, then texts that each end in byte 20.
_ANNOTATION_LIST = re.compile(rb"([-+]%s)(?:\x15(%s))?\x14([^\x00]*)" % (_SECONDS, _SECONDS))
#: A record that holds nothing but its time stamp fits in this many bytes, with nine decimals and 10¹² seconds.
STAMP_BYTES = 26


def annotation_lists(path: Path, header: Header, count: int) -> Iterator[tuple[int, int, list[tuple[bytes, ...]]]]:
    """Yields a record's number, how many records it stands for, and the onset, duration and texts of its lists.

    A record stands for those after it that only hold a time stamp, each one record's duration after the last.
    """
    for first, rows in _annotation_bytes(path, header, count):
        # Rounded to 100 ns, the finest step of the stamps that EDF writers give.
        late = np.round(_lone_stamps(rows) - (first + np.arange(len(rows))) * float(header.duration), 7)
        changes = np.flatnonzero(np.diff(late, prepend=np.nan) != 0)
        for row, repeats in zip(changes.tolist(), np.diff(changes, append=len(rows)).tolist(), strict=True):
            yield first + row, repeats, _ANNOTATION_LIST.findall(rows[row].tobytes())


def _annotation_bytes(path: Path, header: Header, count: int) -> Iterator[tuple[int, Array]]:
    """Yields the first record of each block, and a row for each record: its annotation signals, each ended by a 0."""
    parts, size = [header.bytes_of(one) for one in header.signals if one.holds_annotations], header.record_bytes
    if not parts:
        return
    begin, width = (0, size) if size <= PAGE_BYTES else (parts[0].start, parts[-1].stop - parts[0].start)
    with path.open("rb", buffering=0) as file:
        for first, last in row_ranges(0, count, max(1, BLOCK_BYTES // max(width, 8 * STAMP_BYTES))):
            pieces, length = ([first], (last - first) * size) if width == size else (range(first, last), width)
            raw = bytearray()
            for record in pieces:
                file.seek(header.size + record * size + begin)
                raw += file.read(length)
            block = np.frombuffer(raw, np.uint8).reshape(last - first, width)
            ended = [np.pad(block[:, part.start - begin : part.stop - begin], ((0, 0), (0, 1))) for part in parts]
            yield first, np.hstack(ended)


def _lone_stamps(rows: Array) -> Samples:
    """Each row's time in seconds if it is only a time stamp, as in `+12.5` and two bytes 20. NaN for any other."""
    head, place = rows[:, :STAMP_BYTES], np.arange(min(STAMP_BYTES, rows.shape[1]))
    end = (head == 20).argmax(axis=1)[:, None]
    is_digit, is_point = (head >= ord("0")) & (head <= ord("9")), head == ord(".")
    in_number = is_digit | (is_point & (place > 1))
    is_expected = np.where(place < end, in_number, head == np.where(place < end + 2, 20, 0))
    is_lone = (head[:, 0] == ord("+")) & is_expected[:, 1:].all(axis=1) & (end[:, 0] > 1) & (is_point.sum(axis=1) < 2)
    is_lone &= ~rows[:, STAMP_BYTES:].any(axis=1)
    stamps = np.full(len(rows), np.nan)
    stamps[is_lone] = np.where(place < end, head, 0)[is_lone].view(f"S{len(place)}").ravel().astype(float)
    # The pattern of a list allows twelve digits before the point.
    return np.where(stamps < 1e12, stamps, np.nan)
