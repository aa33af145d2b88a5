"""WFDB's annotation files, in the MIT format that the WFDB Applications Guide's annot(5) defines."""

from __future__ import annotations

import re
import struct
from dataclasses import dataclass
from fractions import Fraction

from sigloom.formats.contents import Annotation, decoded

#: WFDB's symbol for each code from 0 to 41. Codes 0, 15 and 17 have none.
SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'
#: These symbols mean nothing without their text: a change of rhythm, a comment and a measurement.
TEXT_SYMBOLS = ("+", '"', "=")
#: The symbols of beats: normal, bundle branch block, premature, escape, paced, fused and unclassified ones. The others
#: mark such things as rhythms, noise, flutter waves and P waves.
BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")
#: The code of a comment, and those of the words that hold a long interval and a text. Those between hold fields that
#: are not read.
COMMENT, SKIP, TEXT = 22, 59, 63


@dataclass
class _Mark:
    tick: int
    code: int
    text: str = ""


def annotations_in(content: bytes, frame_rate: Fraction) -> list[Annotation]:
    """The file's annotations. Raises `ValueError` if it is damaged or cut short."""
    symbols = {code: symbol for code, symbol in enumerate(SYMBOLS) if symbol != " "}
    annotations, tick_rate, is_defining = [], float(frame_rate), False
    for mark in _marks(content):
        # Comments at time 0 may state the file's own clock, and symbols for codes of its own.
        is_opening = mark.code == COMMENT and not mark.tick
        if is_opening and mark.text.startswith("## "):
            is_defining = mark.text == "## annotation type definitions"
            if stated := re.match(r"## time resolution: *(\S+)", mark.text):
                tick_rate = float(stated[1]) or tick_rate
        elif is_opening and is_defining:
            code, symbol, *_ = mark.text.split()
            symbols[int(code)] = symbol
        elif mark.code:
            symbol = symbols.get(mark.code) or f"[{mark.code}]"
            label = mark.text if mark.text and symbol in TEXT_SYMBOLS else symbol
            annotations.append(Annotation(mark.tick / tick_rate, label, is_beat=symbol in BEAT_SYMBOLS))
    return annotations


def _marks(content: bytes) -> list[_Mark]:
    """Each 16-bit word has a code in its top six bits. In an annotation, the other ten count ticks since the last."""
    words = struct.unpack_from(f"<{len(content) // 2}H", content)
    marks: list[_Mark] = []
    place = tick = 0
    while place < len(words):
        code, value = divmod(words[place], 1024)
        place += 1
        if not code and not value:
            if any(words[place:]):
                raise ValueError("annotations follow the end mark")
            return marks
        if code < SKIP:
            tick += value
            marks.append(_Mark(tick, code))
        elif code == SKIP:
            high, low = words[place : place + 2]
            tick += ((high << 16 | low) ^ 2**31) - 2**31  # the interval is signed
            place += 2
        elif code == TEXT:
            if marks:
                marks[-1].text = decoded(content[2 * place : 2 * place + value].partition(b"\0")[0]).strip()
            place += (value + 1) // 2
    raise ValueError("no end mark")
