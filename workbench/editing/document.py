"""The open graph's text, with its history and its file, which another editor may change at any time."""

from __future__ import annotations

import os
import time
from collections import deque
from contextlib import suppress
from pathlib import Path

from sigloom.formats.staging import spare_name
from sigloom.runtime.contract.registry import shipped_graphs
from sigloom.runtime.data.errors import GraphError, InputError, OutputError
from sigloom.runtime.data.fence import fenced_off
from sigloom.runtime.language import limits
from sigloom.runtime.language.decoding import bytes_of, encoded, text_of, tidied
from sigloom.runtime.language.drafts import Draft
from sigloom.runtime.language.loader import GraphFile, locate
from sigloom.workbench.editing import journal
from sigloom.workbench.editing.merging import merged
from sigloom.workbench.files import stamps_of, write_file

ENDINGS = (".yaml", ".yml")
#: What a new graph starts as. A block that is put on its one wire joins the chain.
BLANK = "inputs:\n  signal: signal\nchain: {from: signal, through: []}\noutputs:\n  result: chain\n"
#: The most steps that can be undone, and the pause in seconds after which typing starts a new one.
MOST_STEPS, TYPING_PAUSE = 500, 1.5


class Document:
    """`name` is a shipped graph, which is opened as a copy, or a YAML file, which need not exist yet."""

    def __init__(self, name: str) -> None:
        is_new = name.lower().endswith(ENDINGS) and not os.path.lexists(name) and not fenced_off(Path(name))
        file = GraphFile(os.path.normpath(name), Path(name).resolve()) if is_new else locate(name)
        self.name, self.is_shipped = file.name, file.name in shipped_graphs()
        #: The bytes and the text that were last read from the file or written to it.
        self._raw = BLANK.encode() if is_new else bytes_of(file.path, file.shown_as)
        self._base = text_of(self._raw, file.shown_as)
        #: Whether the text has a file of its own, which saving replaces.
        self.has_file = not (is_new or self.is_shipped)
        if self.is_shipped:
            copy = Path(f"{Path(file.name).name}.yaml")
            copy = next(
                path for path in (copy, copy.with_stem(f"my_{copy.stem}"), spare_name(copy)) if not path.exists()
            )
            file = GraphFile(str(copy), copy.resolve())
        self.draft = Draft.of(file, self._base)
        #: True while the file and the text have changes to the same lines. Saving is then refused.
        self.has_conflict = False
        self.notes: list[str] = []
        self._past: deque[str] = deque(maxlen=MOST_STEPS)
        self._future: list[str] = []
        self._typed_at = 0.0
        self._stamps = self._stamps_now()
        if unsaved := journal.all_unsaved().get(self.name):
            self._restore(unsaved)

    @property
    def text(self) -> str:
        return self.draft.text

    @property
    def is_changed(self) -> bool:
        return self.text != self._base or self.has_conflict

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def change(self, draft: Draft, is_typed: bool = False) -> None:
        if draft.text == self.text:
            return
        if len(draft.text.encode(errors="replace")) > limits.FILE_BYTES:
            raise InputError(f"A graph may have {limits.FILE_BYTES // 1024} KiB, and this text has more. Shorten it.")
        if not is_typed or time.monotonic() - self._typed_at > TYPING_PAUSE:
            self._past.append(self.text)
        self._future.clear()
        self._show(draft)
        self._typed_at = time.monotonic() if is_typed else 0.0

    def type_in(self, text: str, was: str) -> None:
        """Takes the text of a page that last knew it as `was`, which it may have ceased to be meanwhile."""
        text = tidied(text.encode(errors="replace").decode())
        joined = text if was == self.text else merged(was, text, self.text)
        if joined is None:
            # What is typed wins on the page, but must not replace the file's new lines unasked.
            self.has_conflict = self.has_file and was != self._base
            self._typed_at = 0.0
        self.change(self.draft.rewritten(text if joined is None else joined), is_typed=True)

    def undo(self) -> None:
        if self._past:
            self._future.append(self.text)
            self._show(self.draft.rewritten(self._past.pop()))

    def redo(self) -> None:
        if self._future:
            self._past.append(self.text)
            self._show(self.draft.rewritten(self._future.pop()))

    def revert(self) -> None:
        """Goes back to the saved text. That can be undone."""
        self.has_conflict = False
        self._read_file()
        self.change(self.draft.rewritten(self._base))
        self._note_unsaved()

    def follow_files(self) -> bool:
        """Takes in what another program has written to the graph's files. Returns whether any has changed."""
        if (stamps := self._stamps_now()) == self._stamps:
            return False
        self._stamps = stamps
        self._take_in_file()
        self.draft = Draft.of(self.draft.file, self.text)  # a sub-graph may have changed
        return True

    def save(self, name: str | None = None) -> None:
        """Writes the text to its own file, or else to a new one."""
        self._take_in_file()
        target = self.draft.file if name is None else self._target(name)
        if self.has_file and target.path == self.draft.file.path:
            if self.has_conflict:
                fix = "Take the file's version, or save yours under another name."
                raise OutputError(f"Another program has changed the same lines of {target.name}. {fix}")
        elif os.path.lexists(target.name):
            raise OutputError(f"{target.name} exists already, and is not replaced. Choose another name.")
        raw = encoded(self.text, self._raw)
        if raw != self._raw or not target.path.exists():
            write_file(Path(target.name), raw)
        journal.forget(self.name)
        self.name, self._raw, self._base = target.name, raw, self.text
        self.has_file, self.is_shipped, self.has_conflict = True, False, False
        self.draft = Draft.of(target, self.text)
        self._stamps = self._stamps_now()

    def _target(self, name: str) -> GraphFile:
        name = name.strip() if name.strip().lower().endswith(ENDINGS) else f"{name.strip()}.yaml"
        if refusal := fenced_off(Path(name)):
            raise OutputError(refusal)
        if name.lower() in ENDINGS:
            raise OutputError("Give the file a name, such as mine.yaml.")
        target = GraphFile(os.path.normpath(name), Path(name).resolve())
        if Draft.of(target, self.text).circuit.files[1:] != self.draft.circuit.files[1:]:
            raise OutputError(f"From {target.name}, the graph's paths would lead to other files. Save it beside them.")
        return target

    def _take_in_file(self) -> None:
        old = self._base
        if self._read_file():
            self._join(old, self.text)
            if not self.has_conflict:
                self.notes.append(f"{self.name} was changed by another program, and the page now shows that.")

    def _read_file(self) -> bool:
        """Returns whether the file's text is new. A file that is gone, or that is half written, is left for later."""
        old = self._base
        with suppress(GraphError):
            if self.has_file and (raw := bytes_of(self.draft.file.path, self.name)):
                self._raw, self._base = raw, text_of(raw, self.name)
        return self._base != old

    def _restore(self, unsaved: journal.Unsaved) -> None:
        self._join(unsaved.base, unsaved.text)
        if self.is_changed:
            self.notes.append("Your unsaved changes are back. Undo takes them away.")

    def _join(self, base: str, own: str) -> None:
        """Shows the changes that were made to `base` here, together with those that the file has."""
        joined = None if self.has_conflict and own != self._base else merged(base, own, self._base)
        self.has_conflict = joined is None and self.has_file
        self.change(self.draft.rewritten(own if joined is None else joined))
        self._note_unsaved()

    def _show(self, draft: Draft) -> None:
        self.draft, self._typed_at = draft, 0.0
        self.has_conflict = self.has_conflict and draft.text != self._base
        self._stamps = (self._stamps[0], *self._stamps_now()[1:])
        self._note_unsaved()

    def _note_unsaved(self) -> None:
        if not self.is_changed:
            return journal.forget(self.name)
        try:
            # With no base in common, the conflict is found again when the text is restored.
            journal.keep(journal.Unsaved(self.name, "" if self.has_conflict else self._base, self.text))
        except OutputError as error:
            self.notes.append(f"Unsaved changes won't outlast the server. {error}")

    def _stamps_now(self) -> tuple[object, ...]:
        return stamps_of([self.draft.file.path, *self.draft.circuit.files[1:]])
