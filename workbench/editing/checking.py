"""A draft's faults, as the engine finds them for the inputs in use."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress

from sigloom.runtime.data.errors import Fault, GraphError, InputError
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.language.circuit import EXAMPLE, METRICS, lineage
from sigloom.runtime.language.drafts import Draft
from sigloom.runtime.planning.planner import Planner


def faults_of(draft: Draft, inputs: Mapping[str, WireType]) -> tuple[Fault, ...]:
    """With no inputs, rates and units are those of the example. Without that too, they go unchecked."""
    if draft.faults:
        return draft.faults
    try:
        with suppress(InputError):
            blocks = (path for path in draft.circuit.parts if next(lineage(path)) not in (EXAMPLE, METRICS))
            Planner(draft.circuit, inputs).plan_blocks(blocks)
    except GraphError as error:
        return error.faults
    return ()


def refuse_bad_wiring(block: str, draft: Draft, before: Sequence[Fault], after: Sequence[Fault]) -> None:
    """Raises the faults that came of rewiring `block`.

    A parameter or an input that is still to be filled in is no reason to refuse. Nor is a fault elsewhere
    that older ones had hidden.
    """

    def is_of_wiring(found: Fault) -> bool:
        culprits = draft.culprits(found)
        is_here = any(next(lineage(each.path)) == block for each in culprits)
        return not (found.is_omission or any(each.parameter for each in culprits)) and (is_here or not before)

    known = {found.message for found in before}
    if new := [found for found in after if found.message not in known and is_of_wiring(found)]:
        raise GraphError(*new)
