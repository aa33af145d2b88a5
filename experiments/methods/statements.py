"""A statement is one sentence about one run. Its values are kept apart, so that a cohort's can be compared."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import TypedDict

from sigloom.formats.names import printable

#: `{name}` in a statement's text stands for one of its values.
PLACEHOLDER = re.compile(r"\{(\w+)\}")
#: In a value, this stands for the number that the paragraph gives to the statement with that key.
STEP = re.compile(r"\{step ([^{}]+)\}")
#: A longer list of names or numbers is given by its length. A practical choice.
MOST_LISTED = 12


class Statement(TypedDict):
    #: What it is about, such as a block's path. It pairs the statements of different runs.
    key: str
    #: A sentence with no capital at its start and no full stop.
    text: str
    values: dict[str, str]


def statement(key: str, text: str, /, **values: object) -> Statement:
    return Statement(key=key, text=text, values={name: printable(str(value)) for name, value in values.items()})


def step_of(key: str) -> str:
    return f"{{step {key}}}"


def filled(text: str, values: Mapping[str, str]) -> str:
    return PLACEHOLDER.sub(lambda match: values.get(match[1], match[0]), text)


def joined(items: Iterable[str], last: str = "and") -> str:
    *others, final = list(items) or [""]
    return f"{', '.join(others)} {last} {final}" if others else final


def several(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def seconds(time: float) -> str:
    return f"{round(time, 3) + 0:.10g} s"
