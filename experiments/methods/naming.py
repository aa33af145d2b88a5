"""What the paragraph calls each wire, so that a reader can tell what fed every step."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from sigloom.experiments.methods.statements import step_of
from sigloom.runtime.data.wires import Kind
from sigloom.runtime.language.circuit import Origin

ACRONYMS = ("emg", "ecg", "ekg", "eeg", "ehg", "eog", "ppg")
#: What a wire with no name of its own is called.
KIND_NOUNS = {"constant": "value", "table": "rows"}


def input_noun(name: str, kind: Kind) -> str:
    if kind == "signal" and name.lower() in ACRONYMS:
        return name.upper()
    noun, is_word = KIND_NOUNS.get(kind, kind), kind == "signal" and name.isalpha() and len(name) > 3
    return f"input {noun}" if name == kind else f"{name} {noun}" if is_word else f"“{name}” {noun}"


@dataclass(frozen=True)
class Named:
    #: Such as "envelope". Empty for a wire that is known only by its step.
    noun: str
    kind: Kind
    #: The wire that first had this noun. Those that are changed copies of it keep the noun.
    first: Origin
    #: The noun of the input at the start of its main path.
    root: str
    is_input: bool = False
    #: The port's name, unless it is its block's main output.
    side: str = ""


class Names:
    """A noun alone means the latest wire that had it, as in a paper. Any other wire is named by its step."""

    def __init__(self, wires: dict[Origin, Named]) -> None:
        self._wires = wires
        self._latest = {wire.first: origin for origin, wire in wires.items() if wire.is_input}
        self._previous_step = ""

    def after_step(self, path: str) -> None:
        self._latest |= {wire.first: origin for origin, wire in self._wires.items() if origin.part == path}
        self._previous_step = path

    def of(self, origin: Origin, beside: Collection[Origin]) -> str:
        """`beside` are all the wires that the sentence names."""
        wire, step = self._wires[origin], step_of(origin.part)
        kind = KIND_NOUNS.get(wire.kind, wire.kind)
        if not wire.noun:
            if wire.side:
                return f"the “{wire.side}” {kind} from {step}"
            is_plain = origin.part == self._previous_step and not any(
                other != origin and not self._wires[other].noun for other in beside
            )
            return f"the resulting {kind}" if is_plain else f"the {kind} from {step}"
        is_latest = self._latest.get(wire.first) == origin
        if wire.is_input:
            return f"the {wire.noun}" if is_latest else f"the unprocessed {wire.noun}"
        # The unrelated wires that have had this noun so far are told apart by their roots, if those differ.
        roots = [other.root for other in map(self._wires.__getitem__, self._latest) if other.noun == wire.noun]
        if is_latest and len(roots) == 1:
            return f"the {wire.noun}"
        if is_latest and wire.root and roots.count(wire.root) == 1:
            return f"the {wire.noun}" if wire.root == wire.noun else f"the {wire.noun} from the {wire.root}"
        return f"the {wire.noun} from {step}"
