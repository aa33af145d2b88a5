"""What one block's box looks like and says."""

from __future__ import annotations

import re
from collections.abc import Sequence

from sigloom.diagrams.schematic.model import ROUND, Box, Shape
from sigloom.runtime.contract.bases import Whole
from sigloom.runtime.language.circuit import Part
from sigloom.runtime.language.document import spelled

#: To keep boxes small, a box lists `MOST_PARAMETERS` settings before "…", and cuts a setting whose value is a list at
#: `LONGEST_LIST` characters.
MOST_PARAMETERS, LONGEST_LIST = 3, 22
#: The most characters that fit inside a gain's triangle.
LONGEST_FACTOR = 4
#: Settings with these endings only change how a block is drawn, so a sub-graph's box doesn't list them.
COSMETIC = (".ref", ".label")
CONVERTERS = ("adc", "mux_adc")
AMPLIFIERS = ("gain", "amplifier", "differential_amplifier")
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def box_of(part: Part, params: Sequence[str], symbols: bool) -> Box:
    """`params` names the settings to list, as `Look.params` does."""
    shape, sign, said = _symbol(part, symbols)
    settings = {name: line for name, line in settings_of(part).items() if name != said}
    facts = _chosen(settings, params)
    if isinstance(part.block, Whole):
        facts.append("needs the whole input")
    heading = heading_of(part)
    if shape in ROUND:
        # The symbol says what it does, so its name in the file adds nothing.
        heading = heading if part.entry.label else str(part.entry.ref)
    elif shape in ("block", "graph") and list(params) != ["none"]:
        what = str((part.graph.title or part.use) if part.graph else part.use)
        if what.casefold() != (part.entry.label or part.entry.name).casefold():
            facts.insert(0, what)
    is_delay = bool(part.block and not part.block.feeds_through)
    return Box(shape, heading, tuple(facts), part.parent, sign=sign, is_delay=is_delay)


def heading_of(part: Part) -> str:
    name = part.entry.label or part.entry.name
    return f"{name} ({part.entry.ref})" if part.entry.ref else str(name)


def settings_of(part: Part) -> dict[str, str]:
    """A line of text for each parameter that the file sets."""
    return {name: _setting(name, spelled(value)) for name, value in part.params.items() if not name.endswith(COSMETIC)}


def _setting(name: str, value: str) -> str:
    """Formats one setting as a line of text for a box. A long list is cut after its first items."""
    line = value if name == "expression" else f"{name}: {value}"
    is_cut = value.startswith("[") and ", " in line[:LONGEST_LIST] and len(line) > LONGEST_LIST
    return f"{line[: line.rindex(', ', 0, LONGEST_LIST)]}, …]" if is_cut else line


def _chosen(settings: dict[str, str], params: Sequence[str]) -> list[str]:
    lines = list(settings.values())
    if not params:
        return lines if len(lines) <= MOST_PARAMETERS + 1 else [*lines[:MOST_PARAMETERS], "…"]
    return lines if list(params) == ["all"] else [line for name, line in settings.items() if name in params]


def _symbol(part: Part, symbols: bool) -> tuple[Shape, str, str]:
    """The part's shape, the sign inside it, and the parameter that this sign states, if any."""
    written = {name: spelled(value) for name, value in part.params.items()}
    if any(port.sign for port in part.inputs):
        return "summer", "Σ", ""
    if part.graph or not symbols:
        return "graph" if part.graph else "block", "", ""
    if part.use in CONVERTERS:
        return "converter", "A/D", ""
    if part.use in AMPLIFIERS:
        is_short = 0 < len(written.get("factor", "")) <= LONGEST_FACTOR
        return ("gain", written["factor"], "factor") if is_short else ("gain", "", "")
    if part.use == "delay":
        samples = re.fullmatch(r"([0-9]{1,3}) *samples?", written.get("by", "1 sample"))
        return ("delay", f"z⁻{samples[1].translate(_RAISED)}", "by") if samples else ("delay", "τ", "")
    factors = sorted(factor.strip() for factor in written.get("expression", "").split("*"))
    if part.use == "formula" and len(factors) > 1 and factors == sorted(port.name for port in part.inputs):
        return "multiplier", "×", "expression"
    return "block", "", ""
