"""The record of what a run was made from."""

from __future__ import annotations

import hashlib
import json
import platform
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.metadata import entry_points, version
from pathlib import Path
from typing import Any

from sigloom.runtime.circuit import TOP, Link, Pin
from sigloom.runtime.language.document import plain
from sigloom.runtime.planner import Planner
from sigloom.runtime.quantities import hertz
from sigloom.runtime.registry import ENTRY_POINTS
from sigloom.runtime.values import Value

RECORD, FORMAT = "run.json", 1


@cache
def versions() -> Mapping[str, str]:
    """Of the packages that decide the results, those that bring blocks included."""
    plugins = sorted(entry.dist.name for entry in entry_points(group=ENTRY_POINTS) if entry.dist)
    return {package: version(package) for package in ("sigloom", "numpy", "scipy", "numba", *plugins)}


def files_of(inputs: Mapping[str, Value]) -> list[Path]:
    """The files that the inputs are read from."""
    return list(dict.fromkeys(path for value in inputs.values() for path in value.files))


def described(value: Value) -> str:
    files = files_of({"": value})
    origin = f"{', '.join(value.type.channels)} of {files[0].name}" if files else f"a given {value.type.kind}"
    return f"{origin}: {value.duration:,.1f} s at {hertz(value.rate)}{value.unit and ', in '}{value.unit}"


def run_record(
    planner: Planner, inputs: Mapping[str, Value], seed: int, warnings: Sequence[str], files: Sequence[str]
) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "graph": _resolved(planner),
        "simulated": planner.is_made_up,
        "seed": seed,
        "inputs": {name: _input_record(value) for name, value in inputs.items()},
        "versions": {"python": platform.python_version(), **versions()},
        "warnings": list(warnings),
        "files": list(files),
    }


def earlier_files(record: Path) -> set[str]:
    """What the run of an earlier record wrote, and is still there."""
    try:
        return {name for name in json.loads(record.read_bytes())["files"] if (record.parent / name).exists()}
    except (OSError, ValueError, LookupError, TypeError):
        return set()


def _resolved(planner: Planner) -> dict[str, Any]:
    """Every block that ran, with sub-graphs opened and defaults filled in."""
    circuit, spec = planner.circuit, planner.circuit.spec

    def origin(link: Link) -> str | None:
        source = planner.wiring.source(link)
        if not isinstance(source, Pin):
            return None
        return source.port if source.part == TOP else f"{source.part}.{source.port}"

    blocks = {
        path: {
            "use": circuit.parts[path].use,
            "in": {port: list(map(origin, links)) for port, links in circuit.parts[path].wires.items()},
            "params": node.block.model_dump(mode="json"),
        }
        for path, node in planner.nodes.items()
    }
    return {
        "name": spec.name,
        "title": spec.title,
        "params": {name: plain(parameter.value) for name, parameter in spec.params.items()},
        "blocks": blocks,
        "outputs": {name: origin(link) for name, link in circuit.outputs.items()},
    }


def _input_record(value: Value) -> dict[str, Any]:
    files = [{"path": str(path), "sha256": sha256(path)} for path in files_of({"": value})]
    return {
        "files": files,
        "channels": value.type.channels,
        "rate": str(value.rate),
        "unit": value.unit,
        "length": len(value),
    }


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
