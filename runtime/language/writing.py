"""Text, lists and maps as YAML that is laid out like the shipped graphs."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

#: The line width in characters, as in the project's source files.
WIDTH = 120
#: Values are lined up in a column only if no name has more characters than this. A matter of taste.
ALIGNED = 24
#: For each section, how many levels of maps are written with one line per key.
LISTED = {"params": 1, "inputs": 1, "blocks": 1, "outputs": 1, "metrics": 1, "plots": 3, "diagram": 1}


def document_text(sections: Mapping[str, Any], listed: Mapping[str, int]) -> str:
    """Writes `sections` as YAML. `listed` says how many levels of each section always get one line per key."""
    return "".join(f"{line}\n" for key, value in sections.items() for line in _lines(key, value, listed.get(key, 0)))


def _lines(key: str, value: Any, levels: int, indent: str = "", column: int = 0) -> Iterator[str]:
    head = f"{indent}{_scalar(key)}:"
    line = f"{head:<{column}} {inline(value, in_brackets=False)}"
    if isinstance(value, Mapping) and value and (levels > 0 or len(line) > WIDTH):
        yield head
        widest = max(len(_scalar(name)) for name in value)
        aligned = widest <= ALIGNED and all(isinstance(item, Mapping) for item in value.values())
        value_column = len(indent) + widest + 3 if aligned else 0
        for name, item in value.items():
            yield from _lines(name, item, levels - 1, f"{indent}  ", value_column)
    elif isinstance(value, str) and len(line) > WIDTH and value.isprintable() and value == " ".join(value.split()):
        yield f"{head} >-"
        rows = textwrap.wrap(value, WIDTH - len(indent) - 2, break_long_words=False, break_on_hyphens=False)
        yield from (f"{indent}  {row}" for row in rows)
    else:
        yield line


def inline(value: Any, in_brackets: bool = True) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_scalar(key)}: {inline(item)}" for key, item in value.items()) + "}"
    return _scalar(value, in_brackets) if isinstance(value, str) else f"[{', '.join(map(inline, value))}]"


def _scalar(text: str, in_brackets: bool = True) -> str:
    starts_plainly = re.match(r"[\w$(./+]|-[\w.]", text) and text.lower() != "null"
    has_syntax = re.search(r": | #|[: ]$", text) or (in_brackets and re.search(r"[,?\[\]{}]", text))
    if starts_plainly and not has_syntax and text.isprintable():
        return str(text)
    return '"' + "".join(map(_escaped, text)) + '"'


def _escaped(char: str) -> str:
    if char.isprintable():
        return f"\\{char}" if char in '"\\' else char
    return char.encode("unicode_escape").decode()
