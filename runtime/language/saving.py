"""From a spec back to YAML: one file that extends nothing, with every edit written in."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sigloom.runtime.contract.registry import registered_blocks, shipped_graphs
from sigloom.runtime.language.document import Text, as_text, plain, spelled
from sigloom.runtime.language.loader import locate
from sigloom.runtime.language.model import MAIN, Chain, Entry, GraphSpec, Input, Panel, Parameter, Plot, WireSpec
from sigloom.runtime.language.parameters import filled
from sigloom.runtime.language.writing import LISTED, document_text


def to_yaml(spec: GraphSpec, folder: Path) -> str:
    """The text of a valid graph, for a file in `folder`. Comments are not kept."""
    spec = _moved(spec, folder)
    sections = _non_empty(
        title=spec.title,
        source=spec.source,
        about=spec.about,
        params={name: _parameter(parameter) for name, parameter in spec.params.items()},
        inputs={name: _input(declared) for name, declared in spec.inputs.items()},
        blocks={name: _entry(entry) for name, entry in spec.blocks.items()},
        chain=spec.chain and written_chain(spec.chain),
        drop=list(dict.fromkeys(_drops(spec))),
        order=_inner_order(spec),
        rewire=dict(_rewired(spec)),
        outputs={name: written_wire(wire_spec) for name, wire_spec in spec.outputs.items()},
        example=spec.example and _entry(spec.example),
        metrics={name: _entry(entry) for name, entry in spec.metrics.items()},
        plots={name: _plot(plot) for name, plot in spec.plots.items()},
        diagram=_non_empty(**vars(spec.diagram)),
        gallery=_non_empty(**vars(spec.gallery)),
    )
    return document_text(sections, LISTED)


def _non_empty(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value}


def _moved(spec: GraphSpec, folder: Path) -> GraphSpec:
    """Returns `spec` with each path that it names rewritten relative to `folder`."""
    entries = [*spec.blocks.values(), *spec.metrics.values(), *filter(None, [spec.example])]
    params = dict(spec.params)

    def moved(entry: Entry) -> Entry:
        if not entry.use.startswith("$"):
            return replace(entry, use=_seen_from(folder, entry.use, entry.folder))
        name, chosen = entry.use[1:], as_text(filled(entry.use, spec), "'use'")
        options = {option: _seen_from(folder, option, entry.folder) for option in spec.params[name].options}
        if all(old == new for old, new in options.items()):
            return entry
        if any(_reads_otherwise(other, entry) for other in entries):
            # Another entry needs the parameter unchanged, so this one names its chosen file directly.
            return replace(entry, use=options[chosen])
        params[name] = replace(spec.params[name], value=options[chosen], options=tuple(options.values()))
        return entry

    blocks, metrics = ({name: moved(entry) for name, entry in group.items()} for group in (spec.blocks, spec.metrics))
    return replace(spec, blocks=blocks, metrics=metrics, example=spec.example and moved(spec.example), params=params)


def _reads_otherwise(other: Entry, chooser: Entry) -> bool:
    """Whether `other` reads the parameter in `chooser`'s `use` too, but from another folder or as a plain value."""
    from_elsewhere = other.use == chooser.use and other.folder != chooser.folder
    return from_elsewhere or any(chooser.use in spelled(value) for value in other.params.values())


def _seen_from(folder: Path, use: Text, old_folder: Path) -> Text:
    is_file = os.path.isfile(old_folder / use)  # noqa: PTH113 - unlike Path.is_file, it takes any text without raising
    if not is_file or use in registered_blocks() or (file := locate(use, old_folder)).name in shipped_graphs():
        return use
    try:
        path = Path(os.path.relpath(file.path, folder.resolve())).as_posix()
    except ValueError:  # Windows has no relative path to another drive
        return Text(file.path.as_posix())
    could_be_a_name = path.startswith("$") or not path.endswith((".yaml", ".yml"))
    return Text(f"./{path}" if could_be_a_name else path)


def _parameter(parameter: Parameter) -> Any:
    value, extras = plain(parameter.value), _non_empty(options=parameter.options, about=parameter.about)
    return {"default": value, **extras} if extras or isinstance(value, dict) else value


def _input(declared: Input) -> Any:
    kind = f"optional {declared.port.kind}" if declared.port.optional else declared.port.kind
    extras = _non_empty(unit=declared.unit, channels="all" if declared.all_channels else "", about=declared.about)
    return {"type": kind, **extras} if extras else kind


def written_wire(wire_spec: WireSpec) -> Any:
    return wire_spec[0] if len(wire_spec) == 1 else {"first_of": list(wire_spec)}


def written_wires(wire_specs: Sequence[WireSpec]) -> Any:
    return written_wire(wire_specs[0]) if len(wire_specs) == 1 else list(map(written_wire, wire_specs))


def _entry(entry: Entry) -> dict[str, Any]:
    by_port = {port: written_wires(wire_specs) for port, wire_specs in entry.wires.items()}
    own = {"ref": entry.ref, "label": entry.label, "lane": entry.lane, "in": by_port.get(MAIN, by_port)}
    params = {name: plain(value) for name, value in entry.params.items()}
    return {"use": entry.use, **_non_empty(**own), **params, **_non_empty(when=entry.when)}


def _rewired(spec: GraphSpec) -> Iterator[tuple[str, Any]]:
    """Yields `rewire` edits for the named ports of blocks that also have unnamed wires, as one `in` can't hold both."""
    for name, entry in spec.blocks.items():
        if MAIN in entry.wires:
            yield from ((f"{name}.{port}", written_wires(wires)) for port, wires in entry.wires.items() if port != MAIN)


def written_chain(chain: Chain) -> dict[str, Any]:
    lanes = {lane: written_wire(wire_spec) for lane, wire_spec in chain.lanes.items()}
    return {"from": lanes.get(MAIN, lanes), "through": list(chain.stages)}


def _drops(spec: GraphSpec) -> Iterator[str]:
    for name, entry in spec.blocks.items():
        if entry.dropped:
            yield name
        yield from (f"{name}.{inner}" for edits in entry.inner for inner in edits.drop)


def _inner_order(spec: GraphSpec) -> list[str]:
    orders: dict[str, list[str]] = {}
    for name, entry in spec.blocks.items():
        for stages in ([f"{name}.{stage}" for stage in edits.order] for edits in entry.inner if edits.order):
            path = stages[0].rpartition(".")[0]
            # As in the edit itself, dropped stages that an order leaves out go first.
            orders[path] = [*(stage for stage in orders.get(path, ()) if stage not in stages), *stages]
    return [stage for stages in orders.values() for stage in stages]


def _plot(plot: Plot) -> dict[str, Any]:
    panels = {panel.title: _panel(panel) for panel in plot.panels}
    return {**_non_empty(title=plot.title, span=_range(plot.span, "s"), band=_range(plot.band, "Hz")), "panels": panels}


def _range(ends: tuple[float, float] | None, unit: str) -> list[str]:
    return [f"{repr(end).removesuffix('.0')} {unit}" for end in ends or ()]


def _panel(panel: Panel) -> Mapping[str, Any]:
    def written(labels: list[str]) -> Any:
        wires = {label: written_wire(panel.wires[label]) for label in labels}
        return wires if any(label != panel.wires[label][0] for label in labels) else list(wires.values())

    shown = written([label for label in panel.wires if label not in (*panel.marks, *panel.guides)])
    events = _non_empty(marks=written([*panel.marks]), guides=written([*panel.guides]))
    extras = _non_empty(column=panel.column, label=panel.label, log="true" if panel.log else "")
    return {panel.kind: shown, **events, **extras}
