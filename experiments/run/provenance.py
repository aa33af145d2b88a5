"""The record of what a run was made from."""

from __future__ import annotations

import hashlib
import os
import platform
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sigloom.experiments.run.offsets.moved import offset_of
from sigloom.experiments.run.versions import versions
from sigloom.formats.contents import rows_per_block
from sigloom.formats.failures import reading
from sigloom.formats.options import ReadOptions
from sigloom.formats.ownership import OWNED, owned_by, owned_by_name, read_record, sha256
from sigloom.runtime.contract.sources import loaded
from sigloom.runtime.data.quantities import hertz
from sigloom.runtime.data.values import Sampled, Value
from sigloom.runtime.language.circuit import TOP, Origin, Wire
from sigloom.runtime.language.document import plain
from sigloom.runtime.planning.planner import Planner

RECORD, FORMAT = "run.json", 1


def files_of(inputs: Mapping[str, Value]) -> list[Path]:
    """The files that the inputs are read from."""
    return list(dict.fromkeys(path for value in inputs.values() for path in value.files))


def described(value: Value) -> str:
    files = files_of({"": value})
    origin = f"{', '.join(value.type.channels)} of {files[0].name}" if files else f"a given {value.type.kind}"
    unit = f", in {value.unit}" if value.unit else ""
    since = f" from {value.type.start:,.10g} s" if value.type.skipped else ""
    return f"{origin}: {value.duration:,.1f} s{since} at {hertz(value.rate)}{unit}"


def run_record(
    planner: Planner,
    inputs: Mapping[str, Any],
    options: ReadOptions,
    seed: int,
    warnings: Sequence[str],
    files: Sequence[str],
) -> dict[str, Any]:
    """The contents of run.json. `inputs` maps each input's name to its `input_record`."""
    return {
        "format": FORMAT,
        "graph": _graph_record(planner),
        "simulated": planner.is_made_up,
        "seed": seed,
        "inputs": dict(inputs),
        "read_options": options.record(),
        "own_blocks": [{"path": str(source.path), "sha256": source.sha256} for source in loaded.values()],
        "versions": {"python": platform.python_version(), **versions()},
        "warnings": list(warnings),
        "files": list(files),
    }


def owned_files(folder: Path) -> dict[str, str | None]:
    """The files that runs wrote in `folder`, with their hashes. Empty if its run.json is missing or not sigloom's."""
    record = read_record(folder / RECORD)
    try:
        if "sigloom" not in record["versions"]:
            return {}
        if OWNED in record:
            return owned_by(record)
        # Records of the first release have no hashes, and list files left by earlier runs only in this warning.
        leftovers = re.findall(r"still holds (.*) from an earlier run", "\n".join(record["warnings"]))
        return owned_by_name(folder / RECORD, [*record["files"], *re.findall(r"'([^']+)'", "".join(leftovers))])
    except (LookupError, TypeError):
        return {}


def same_graph(stored: object, name: str) -> bool:
    return isinstance(stored, str) and os.path.realpath(stored) == os.path.realpath(name)


def holds_other_graph(folder: Path, name: str) -> bool:
    graph = read_record(folder / RECORD).get("graph")
    return isinstance(graph, dict) and not same_graph(graph.get("name"), name)


def holds_other_run(folder: Path, graph: str, inputs: Mapping[str, Value]) -> bool:
    """Whether `folder` holds results of another graph, recording or channel.

    A run that only changes settings or adds an input counts as a rerun, and may replace them.
    """
    if not (record := read_record(folder / RECORD)):
        return False
    try:
        shared = [name for name in inputs if name in record["inputs"]]
        if holds_other_graph(folder, graph) or (not shared and (inputs or record["inputs"])):
            return True
        return not all(_same_input(record["inputs"][name], inputs[name]) for name in shared)
    except (LookupError, TypeError):
        return True


def _same_input(stored: Mapping[str, Any], value: Value) -> bool:
    """Whether a stored input has the same channels and range, and files with the same path or contents."""
    if stored["channels"] != list(value.type.channels) or bool(stored["files"]) != bool(value.files):
        return False
    if not value.files:
        return True
    if stored.get("range") != _range_of(value):
        return False
    then, now = stored["files"][0], value.files[0]
    if os.path.realpath(then["path"]) == os.path.realpath(now):
        return True
    return _hashes(stored) == _hashes(input_record(value))


def _hashes(record: Mapping[str, Any]) -> list[str | None]:
    return [record.get("samples_sha256"), *(file["sha256"] for file in record["files"])]


def _graph_record(planner: Planner) -> dict[str, Any]:
    """Every block that ran, with sub-graphs opened and defaults filled in."""
    circuit, spec = planner.circuit, planner.circuit.spec

    def origin(wire: Wire) -> str | None:
        source = planner.wiring.source(wire)
        if not isinstance(source, Origin):
            return None
        return source.port if source.part == TOP else f"{source.part}.{source.port}"

    blocks = {
        path: {
            "use": circuit.parts[path].use,
            "in": {port: list(map(origin, wires)) for port, wires in circuit.parts[path].wires.items()},
            "params": node.block.model_dump(mode="json"),
        }
        for path, node in planner.nodes.items()
    }
    return {
        "name": spec.name,
        "title": spec.title,
        "params": {name: plain(parameter.value) for name, parameter in spec.params.items()},
        "blocks": blocks,
        "outputs": {name: origin(wire) for name, wire in circuit.outputs.items()},
    }


def input_record(value: Value) -> dict[str, Any]:
    """A range has the hash of its samples instead of its files', which would take as long as reading all of them."""
    chosen = _range_of(value)
    files = [{"path": str(path), "sha256": None if chosen else _input_hash(path)} for path in files_of({"": value})]
    return {
        "files": files,
        **({"range": chosen, "samples_sha256": _samples_hash(value)} if chosen else {}),
        "channels": value.type.channels,
        "rate": str(value.rate),
        "unit": value.unit,
        "length": len(value),
        **({"offset": offset.record()} if (offset := offset_of(value)) else {}),
    }


def _range_of(value: Value) -> list[float] | None:
    return [value.start, value.start + value.duration] if isinstance(value, Sampled) and value.is_range else None


def _samples_hash(value: Value) -> str:
    digest = hashlib.sha256()
    for chunk in value.chunks(rows_per_block(len(value.type.channels))):
        digest.update(np.asarray(chunk, "<f8").tobytes())
    return digest.hexdigest()


def _input_hash(path: Path) -> str:
    with reading(path):
        return sha256(path)
