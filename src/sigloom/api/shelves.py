"""The groups in which `sigloom list` and the block reference show blocks: the folders of `blocks`."""

from __future__ import annotations

import inspect
import sys
from collections import defaultdict
from dataclasses import dataclass

from sigloom.runtime.contract.block import Block
from sigloom.runtime.contract.registry import is_shipped, registered_blocks


@dataclass(frozen=True)
class Shelf:
    #: A folder such as "ecg/detection", or the package of a user's blocks.
    title: str
    about: str
    blocks: dict[str, type[Block]]


def shelves() -> list[Shelf]:
    """General blocks first, then those for one subject, then the users' own."""
    from sigloom.blocks import SHELVES

    packages: defaultdict[str, dict[str, type[Block]]] = defaultdict(dict)
    for name, block in sorted(registered_blocks().items()):
        module = block.__module__
        packages[module.rpartition(".")[0] if is_shipped(block) else module.partition(".")[0]][name] = block
    shipped = [f"sigloom.blocks.{shelf.replace('/', '.')}" for shelf in SHELVES]
    return [_shelf(package, packages[package]) for package in (*shipped, *sorted(packages.keys() - shipped))]


def _shelf(package: str, blocks: dict[str, type[Block]]) -> Shelf:
    docstring = inspect.getdoc(sys.modules[package]) if package in sys.modules else None
    summary = " ".join((docstring or "").partition("\n\n")[0].split())
    return Shelf(package.removeprefix("sigloom.blocks.").replace(".", "/"), summary, blocks)
