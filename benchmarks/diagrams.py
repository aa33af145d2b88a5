"""The time to lay out and write large diagrams as SVG: python benchmarks/diagrams.py"""

from __future__ import annotations

import logging
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from common import best_seconds, print_table

import sigloom

Blocks = dict[str, dict[str, Any]]


def parallel(count: int) -> Blocks:
    gains = {f"g{number}": {"use": "gain", "in": "x", "factor": number} for number in range(count)}
    return gains | {"last": {"use": "summer", "in": list(gains)}}


def tangle(count: int) -> Blocks:
    """Each block adds up to four earlier ones, chosen at random."""
    random = np.random.default_rng(0)
    names, blocks = ["x"], {}
    for name in [*(f"s{number}" for number in range(count - 1)), "last"]:
        blocks[name] = {"use": "summer", "in": [names[-1], *random.choice(names, random.integers(1, 4)).tolist()]}
        names.append(name)
    return blocks


def row(name: str, blocks: Blocks, folder: Path) -> list[str]:
    (folder / "g.yaml").write_text(
        yaml.safe_dump({"inputs": {"x": "signal"}, "blocks": blocks, "outputs": {"y": "last"}})
    )
    draw = partial(sigloom.load(folder / "g.yaml").draw, folder / "g.svg")
    return [name, *(f"{best_seconds(partial(draw, width=width)):.1f}" for width in (None, "89 mm"))]


def main() -> None:
    logging.disable(logging.WARNING)  # such graphs are too tall for a page, and each drawing says so
    graphs = {f"{count} gains into one summer": parallel(count) for count in (30, 56, 200)}
    graphs |= {f"A tangle of {count} summers": tangle(count) for count in (20, 50, 120, 450)}
    with tempfile.TemporaryDirectory() as folder:
        rows = [row(name, blocks, Path(folder)) for name, blocks in graphs.items()]
    print_table("Diagrams", ["Graph", "s", "s, at 89 mm"], rows)


if __name__ == "__main__":
    main()
