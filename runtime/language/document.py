"""YAML as plain text, lists and maps that remember where they were written.

Every scalar stays text until the parameter that takes it converts it, so `on`, `no` and `010` hold no surprise.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, Self, TypeAlias

import yaml

from sigloom.runtime.data.commas import without_commas
from sigloom.runtime.data.errors import Fault, Faults, GraphError, Where, fault, suggestion
from sigloom.runtime.language import limits
from sigloom.runtime.language.decoding import tidied


class Text(str):
    where: Where | None

    def __new__(cls, text: str, where: Where | None = None) -> Self:
        self = super().__new__(cls, text)
        self.where = where
        return self


class Items(list["Node"]):
    where: Where | None = None


class Table(dict[str, "Node"]):
    """A YAML map. Its keys are `Text`, so they too know where they were written."""

    where: Where | None = None


Node: TypeAlias = Text | Items | Table
_SHAPES = {Text: "a single value", Items: "a list", Table: "a map"}


def where(node: object) -> Where | None:
    return getattr(node, "where", None)


def read_document(text: str, shown_as: str, faults: Faults) -> Table:
    """Reads a graph's text. A fault that makes its structure unreadable is raised, and the others go to `faults`."""
    root = composed(text, shown_as)
    if not isinstance(root, yaml.MappingNode):
        found = "is empty" if root is None else "doesn't hold a graph"
        raise fault(f"the file {found}. A graph is a map with 'inputs', 'blocks' and 'outputs'.", Where(shown_as))
    return as_table(_converted(root, shown_as, faults), "a graph")


def read_value(text: str, place: Where) -> Node:
    """Parses a list or a map that was typed outside any file. All its faults are reported at `place`."""
    faults = Faults()
    try:
        value = _converted(composed(tidied(text), place.file), place.file, faults)
        faults.raise_any()
    except GraphError as error:
        raise GraphError(*(Fault(found.message, place) for found in error.faults)) from None
    return from_python(plain(value))


def composed(text: str, file: str = "the text") -> Any:
    """PyYAML's node tree, which callers share and must not change."""
    try:
        return _composed(text, file)
    except yaml.MarkedYAMLError as error:
        raise _syntax_fault(error, text, file) from None
    except yaml.reader.ReaderError as error:
        place = Where(file, text.count("\n", 0, error.position) + 1)
        raise fault("this is not a YAML file: it holds a control character.", place) from None


def _place(mark: Any, file: str) -> Where:
    return Where(file, mark.line + 1, mark.column + 1) if mark else Where(file)


@lru_cache(maxsize=128)  # cached, because each edit of a graph reads its sub-graphs again
def _composed(text: str, file: str) -> object:
    """PyYAML's node tree for `text`. Deep nesting, aliases and tags are refused before the tree is built."""
    depth = 0
    for event in yaml.parse(text, yaml.BaseLoader):
        place = _place(event.start_mark, file)
        if isinstance(event, yaml.CollectionStartEvent):
            depth += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            depth -= 1
        if depth > limits.NESTING:
            raise fault(f"lists and maps nest past the limit of {limits.NESTING} levels. Check the brackets.", place)
        if getattr(event, "anchor", None):
            raise fault("YAML anchors and aliases aren't allowed. Share values with 'params' or a sub-graph.", place)
        if getattr(event, "tag", None):
            raise fault("YAML tags aren't allowed. Remove the tag, or quote text that starts with '!'.", place)
    return yaml.compose(text, yaml.BaseLoader)


def _syntax_fault(error: yaml.MarkedYAMLError, text: str, file: str) -> GraphError:
    place = _place(error.problem_mark, file)
    line = "".join(text.splitlines()[place.line - 1 : place.line])
    opened = _place(error.context_mark, file).line
    if "\t" in line:
        hint = "Use spaces, not tabs."
    elif line.startswith("```"):
        hint = "Remove the lines of the Markdown code fence."
    elif "${" in line:
        hint = "Write a parameter as $name, with no braces."
    elif re.search(r"\d\]\s*[^\W\d]", line):
        hint = "Give each item its own unit, as in [1 Hz, 2 Hz]."
    elif "single document" in (error.context or ""):
        hint = "Keep one graph to a file."
    elif "flow" in (error.context or ""):
        hint = f"Check the commas and brackets from line {opened} on."
    elif "mapping values" in (error.problem or ""):
        hint = "Check the indentation, and put quotes around text that holds ': '."
    else:
        hint = "Check the indentation, brackets and quotes here and on the line before."
    return fault(f"this is not valid YAML: {error.problem}. {hint}", place)


def _converted(node: yaml.Node, file: str, faults: Faults) -> Node:
    place = _place(node.start_mark, file)
    if isinstance(node, yaml.ScalarNode):
        return Text(node.value, place)
    if isinstance(node, yaml.SequenceNode):
        items = Items(_converted(item, file, faults) for item in node.value)
        items.where = place
        return items
    table, previous = Table(), None
    table.where = place
    pairs = [(_converted(key, file, faults), _converted(value, file, faults)) for key, value in node.value]
    for key, value in _with_numbers_rejoined(pairs, faults):
        if not isinstance(key, Text):
            faults.add("a key must be a plain name, not a list or a map.", key.where)
        elif value == "" and (mended := re.fullmatch(r"([\w.]+)[:=]\s*(.+)", key)):
            faults.add(f"{str(key)!r} needs a colon and a space. Write '{mended[1]}: {mended[2]}'.", key.where)
            table[Text(mended[1], key.where)] = Text(mended[2], key.where)
        elif value == "" and " " in key and previous and isinstance(table[previous], Text):
            faults.add(f"a comma ends the value of {str(previous)!r} here. Put that text in quotes.", key.where)
        elif key in table:
            faults.add(f"{str(key)!r} is given twice. Remove or rename one.", key.where)
        else:
            table[key], previous = value, key
    return table


def _with_numbers_rejoined(pairs: list[tuple[Node, Node]], faults: Faults) -> Iterator[tuple[Node, Node]]:
    """Reports and rejoins numbers with commas: in braces, YAML reads `1,250 ms` as `1` and a key with no value."""
    while pairs:
        key, value = pairs.pop(0)
        rest: list[Node] = []
        while (
            pairs and pairs[0][1] == "" and re.fullmatch(r"[-+]?[\d.,]+,\d.*", _comma_joined(value, *rest, pairs[0][0]))
        ):
            rest.append(pairs.pop(0)[0])
        if rest:
            number, hint = without_commas(_comma_joined(value, *rest))
            faults.add(f"a comma ends the value here. {hint}", rest[0].where)
            value = Text(number, value.where)
        yield key, value


def _comma_joined(*pieces: Node) -> str:
    return ",".join(map(spelled, pieces))


def from_python(value: object) -> Node:
    """A value given in Python or on the command line, as if it had been read from a file."""
    if isinstance(value, Text | Items | Table):
        return value
    if isinstance(value, Mapping):
        return Table({Text(str(key), where(key)): from_python(item) for key, item in value.items()})
    if isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "shape", 1) != ():
        return Items(map(from_python, value))
    if value is None:
        return Text("")
    return Text(str(value).lower() if isinstance(value, bool) else str(value))


def from_keywords(**values: object) -> Table:
    """Keyword arguments as a map read from a file. Those that are None are left out."""
    return Table({Text(key): from_python(value) for key, value in values.items() if value is not None})


def plain(node: Node) -> Any:
    if isinstance(node, Table):
        return {str(key): plain(value) for key, value in node.items()}
    return [plain(item) for item in node] if isinstance(node, Items) else str(node)


def spelled(node: Node) -> str:
    """A node on one line, much as it was written."""
    if isinstance(node, Table):
        return "{" + ", ".join(f"{key}: {spelled(value)}" for key, value in node.items()) + "}"
    return f"[{', '.join(map(spelled, node))}]" if isinstance(node, Items) else str(node)


def _misshapen(node: Node, what: str, shape: str, example: str) -> GraphError:
    hint = f" Write it like {example}." if example else ""
    return fault(f"{what} must be {shape}, not {_SHAPES[type(node)]}.{hint}", node.where)


def as_text(node: Node, what: str, example: str = "") -> Text:
    if not isinstance(node, Text):
        raise _misshapen(node, what, "a single value", example)
    if not node:
        raise fault(f"{what} is empty. Give it a value.", node.where)
    return node


def as_table(node: Node | None, what: str, example: str = "") -> Table:
    if node is None or node == "":
        nothing = Table()
        nothing.where = where(node)
        return nothing
    if not isinstance(node, Table):
        raise _misshapen(node, what, "a map of 'name: value'", example)
    return node


def as_texts(node: Node | None, what: str) -> tuple[Text, ...]:
    """Reads a list of texts. A single value counts as a list of one."""
    if isinstance(node, Table):
        raise fault(f"{what} must be a list such as [a, b], not a map.", node.where)
    if isinstance(node, Text) and "," in node:
        raise fault(f"{what} is a list, so put it in brackets: [{node}].", node.where)
    items = node if isinstance(node, Items) else [node] if node else []
    return tuple(as_text(item, f"each item of {what}") for item in items)


def as_flag(node: Node, what: str) -> bool:
    word = as_text(node, what).lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise fault(f"{what} must be true or false, not {str(node)!r}.", node.where)
    return word in ("true", "yes", "on", "1")


def check_keys(
    table: Table, known: Iterable[str], what: str, faults: Faults, hints: Mapping[str, str] | None = None
) -> None:
    """Adds a fault for each unknown key. `hints` has advice for keys that are not typos, but belong elsewhere."""
    allowed = list(known)
    for key in table:
        if key not in allowed:
            hint = (hints or {}).get(key) or suggestion(key, allowed)
            faults.add(f"{what} has no key {str(key)!r}. {hint}", where(key))


def require(table: Table, key: str, what: str, example: str) -> Node:
    if key not in table:
        raise fault(f"{what} needs {key!r}, as in '{key}: {example}'.", table.where)
    return table[key]
