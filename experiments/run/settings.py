"""A setting's value, as it is typed after `--set NAME=` or in a cell of a sheet."""

from __future__ import annotations

import re

from sigloom.runtime.data.errors import Where
from sigloom.runtime.language.document import Node, Text, read_value

#: A YAML list or map. An unclosed one matches too, so that its syntax error is reported. "[a] raw" stays text.
_LIST_OR_MAP = re.compile(r"[\[{](.*[\]}]|[^\]}]*)", re.DOTALL)


def setting_value(name: str, text: str) -> Node:
    """A value in brackets or braces is a list or a map, as in a file."""
    return read_value(text, Where(f"Setting {name!r}", line=0)) if _LIST_OR_MAP.fullmatch(text) else Text(text)
