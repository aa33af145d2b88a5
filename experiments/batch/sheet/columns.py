"""What each heading of a sheet means."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, fields
from typing import Literal

from sigloom.experiments.batch.members import CHANNEL, CONDITION, SUBJECT
from sigloom.experiments.batch.sheet.cells import FILE
from sigloom.experiments.run.options import RunOptions
from sigloom.formats.names import split_heading, words_of

#: The heading for each field of `RunOptions`, which is its flag without the dashes.
HEADINGS = {each.name: each.name.replace("_", "-") for each in fields(RunOptions)} | {"start": "from", "end": "to"}
#: Headings that were probably meant as an option's. They are only copied, since they may as well be the study's own.
_NEAR = {"start": "from", "begin": "from", "end": "to", "stop": "to", "segment": "segments"}
_NEAR |= {"correction": "corrections", "offsets": "offset", "units": "unit", "fs": "rate", "sampling-rate": "rate"}
_UNDERSTOOD = {SUBJECT: SUBJECT, CONDITION: CONDITION, CHANNEL: CHANNEL, "channels": CHANNEL}


@dataclass(frozen=True)
class SheetColumn:
    heading: str
    kind: Literal["file", "in", "set", "option", "copied"]
    #: The port, the setting, the field of `RunOptions`, or the heading in the results.
    name: str
    #: The unit of its bare numbers, from a heading such as `from [min]`.
    unit: str = ""


def column_of(heading: str, ports: Collection[str], parameters: Collection[str]) -> SheetColumn:
    name, unit = split_heading(heading)
    plain = "-".join(words_of(name))
    if heading.casefold() == FILE:
        return SheetColumn(heading, "file", FILE)
    if options := [option for option, known in HEADINGS.items() if known == plain]:
        return SheetColumn(heading, "option", options[0], unit or "")
    # Without the dot, a heading such as `in hospital` or `set number` may be the study's own.
    if found := re.fullmatch(r"-*(in|set)( ?\. ?|[ _:-]+)(.+)", name, re.IGNORECASE):
        is_port = found[1].lower() == "in"
        known = [each for each in (ports if is_port else parameters) if each.casefold() == found[3].casefold()]
        if known or "." in name.removesuffix("."):
            target = known[0] if len(known) == 1 else found[3]
            return SheetColumn(heading, "in" if is_port else "set", str(target), unit or "")
    return SheetColumn(heading, "copied", _UNDERSTOOD.get(heading.casefold(), heading))


def meant_heading(column: SheetColumn, ports: Collection[str], parameters: Collection[str]) -> str | None:
    """The heading that a copied column probably should have had."""
    words = words_of(split_heading(column.heading)[0])
    near = {"-".join(words_of(name)): f"set.{name}" for name in parameters}
    near |= {"-".join(words_of(name)): f"in.{name}" for name in ports}
    if column.kind != "copied" or column.name in _UNDERSTOOD:
        return None
    return (_NEAR | near).get("-".join(word for word in words if word not in (FILE, CHANNEL)))
