"""The part of the schema that depends on what is installed: each name that `use` takes, with its parameters."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from sigloom.cli.schema.values import Schema, one_of, value_schema
from sigloom.runtime.contract.registry import ENTRY_KEYS, PARTS, registered_blocks, shipped_graphs
from sigloom.runtime.data.errors import Faults
from sigloom.runtime.language.declarations import Setting, settings_of
from sigloom.runtime.language.document import spelled
from sigloom.runtime.language.loader import is_experiment, load_spec, locate, open_document
from sigloom.runtime.language.model import Parameter

#: Matches a dotted name, which reaches into a sub-graph. Edits can change what is there, so the schema accepts any and
#: leaves the rest to `sigloom check`.
INNER_NAME = r"\."


@dataclass(frozen=True)
class Usable:
    """A block or a shipped graph that `use` can name."""

    #: The names that `use` accepts. A shipped part has two: with and without its folder.
    names: tuple[str, ...]
    about: str
    parameters: dict[str, Schema]
    #: None if the user chooses the names of its inputs and of further parameters, as for a formula.
    inputs: tuple[str, ...] | None
    is_graph: bool

    @property
    def key(self) -> str:
        return f"use.{self.names[0].replace('/', '.')}"

    def schema(self) -> Schema:
        """The schema of an entry that uses this block or graph. The keys common to all entries are described apart."""
        if self.inputs is None:
            return {"properties": self.parameters}
        own_keys = f"^({'|'.join(ENTRY_KEYS)}|place)$"
        return {
            "properties": {**self.parameters, "in": _ports(self.inputs)},
            "patternProperties": {own_keys: {}, **({INNER_NAME: {}} if self.is_graph else {})},
            "additionalProperties": False,
        }


def _ports(names: Iterable[str]) -> Schema:
    return {"properties": {name: {} for name in (*names, "first_of")}, "additionalProperties": False}


def usables() -> Iterator[Usable]:
    for name, block in sorted(registered_blocks().items()):
        parameters = {setting.name: _of_block(setting) for setting in settings_of(block)}
        inputs = None if block.names_its_inputs() else tuple(port.name for port in block.inputs)
        yield Usable((name,), block.summary(), parameters, inputs, is_graph=False)
    for name in shipped_graphs():
        if not is_experiment(open_document(file := locate(name), Faults())):
            spec, names = load_spec(file, Faults()), tuple(dict.fromkeys([name, name.removeprefix(PARTS)]))
            parameters = {key: _of_graph(parameter) for key, parameter in spec.params.items()}
            yield Usable(names, spec.title, parameters, tuple(spec.inputs), is_graph=True)


def _of_block(setting: Setting) -> Schema:
    return value_schema(setting.takes) | _help(setting.about, setting.default)


def _of_graph(parameter: Parameter) -> Schema:
    return (one_of(parameter.options) if parameter.options else {}) | _help(parameter.about, spelled(parameter.value))


def _help(about: str, default: str | None) -> Schema:
    if default is None:
        usual = "Required."
    elif default:
        usual = f"The default is {default}."
    else:
        usual = ""
    return {"description": f"{about} {usual}".strip()}
