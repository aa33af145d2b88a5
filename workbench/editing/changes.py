"""The changes that the page can ask for, each as the engine's revision of the text."""

from __future__ import annotations

from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, Field

from sigloom.experiments.run.settings import setting_value
from sigloom.runtime.data.errors import fault
from sigloom.runtime.data.wires import Kind
from sigloom.runtime.language.circuit import Origin
from sigloom.runtime.language.document import plain
from sigloom.runtime.language.drafts import Draft
from sigloom.runtime.language.revising import blocks
from sigloom.runtime.language.revising.settings import with_setting, with_switch
from sigloom.runtime.language.revising.wires import Reader, wire_from, with_wire
from sigloom.runtime.language.wiring import Wiring, kind_of, likely_kind


class Revised(NamedTuple):
    text: str
    #: The block whose wires changed. If they can't work, the change is refused.
    wired: str | None = None
    note: str = ""


class Set(BaseModel):
    """An empty value takes the setting out."""

    kind: Literal["set"]
    target: str
    value: str

    def of(self, draft: Draft) -> Revised:
        value = plain(setting_value(self.target, self.value.strip())) if self.value.strip() else None
        return Revised(with_setting(draft, self.target, value))


class Switch(BaseModel):
    kind: Literal["switch"]
    block: str
    is_on: bool

    def of(self, draft: Draft) -> Revised:
        return Revised(with_switch(draft, self.block, self.is_on))


class Add(BaseModel):
    """A block that is put on a wire sits in it if it gives what the wire carries, and otherwise only reads it."""

    kind: Literal["add"]
    use: str
    wire: str = ""
    before: Reader | None = None

    def of(self, draft: Draft) -> Revised:
        name = blocks.free_name(draft, self.use)
        added = draft.rewritten(blocks.with_block(draft, name, self.use))
        part, wire, wiring = added.top.parts.get(name), added.wire(self.wire), Wiring(added.circuit)
        if not (part and part.inputs and part.outputs and wire):
            return Revised(added.text)
        carried, main = likely_kind(wiring, wire.candidates[0]), Reader(name, part.inputs[0].name)
        if carried not in (None, *part.inputs[0].kinds):
            return Revised(added.text, note=f"{name!r} takes {part.inputs[0].kind}, so it is not wired yet.")
        if self.before and kind_of(added.circuit, Origin(name, part.outputs[0])) in (None, carried):
            return Revised(blocks.with_block_before(added, name, self.before), name)
        return Revised(with_wire(added, main, wire_from(added, self.wire, main)), name)


class AddInput(BaseModel):
    kind: Literal["input"]
    name: str
    carries: Kind = "signal"

    def of(self, draft: Draft) -> Revised:
        return Revised(blocks.with_input(draft, self.name.strip(), self.carries))


class Move(BaseModel):
    kind: Literal["move"]
    block: str
    before: Reader

    def of(self, draft: Draft) -> Revised:
        return Revised(blocks.with_block_before(draft, self.block, self.before), self.block)


class Order(BaseModel):
    kind: Literal["order"]
    level: str
    stages: list[str]

    def of(self, draft: Draft) -> Revised:
        return Revised(blocks.with_order(draft, self.level, self.stages), "")


class Connect(BaseModel):
    """With no wire, it disconnects."""

    kind: Literal["connect"]
    reader: Reader
    wire: str | None
    #: The reader is an output that is to be added.
    is_new: bool = False

    def of(self, draft: Draft) -> Revised:
        if self.is_new and self.reader.port in draft.circuit.spec.outputs:
            raise fault(f"there is an output {self.reader.port!r} already. Choose another name.")
        if self.wire is None:
            return Revised(with_wire(draft, self.reader, None))
        return Revised(with_wire(draft, self.reader, wire_from(draft, self.wire, self.reader)), self.reader.block)


class Delete(BaseModel):
    kind: Literal["delete"]
    what: Literal["block", "input", "output"]
    name: str

    def of(self, draft: Draft) -> Revised:
        deleting = {"block": blocks.without_block, "input": blocks.without_input, "output": blocks.without_output}
        text, gone = deleting[self.what](draft, self.name)
        return Revised(text, note=f"What used {self.name!r} went too, in {', '.join(gone)}." if gone else "")


Change = Annotated[Set | Switch | Add | AddInput | Move | Order | Connect | Delete, Field(discriminator="kind")]


def revised(draft: Draft, change: Change) -> Revised:
    if not draft.is_readable:
        raise fault("the text gives no graph at present. Mend it first, or undo.")
    return change.of(draft)
