"""The open graph's text, with its history and its file, which another editor may change at any time."""

from __future__ import annotations

import os
import time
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
from sigloom.workbench.editing.journal import Journal, Unsaved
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
        file = _file_named(name) if is_new else locate(name)
        self.name, self.is_shipped = file.name, file.name in shipped_graphs()
        #: Whether the text has a file of its own, which saving replaces.
        self.has_file = not (is_new or self.is_shipped)
        #: What the file held when it was last read or written.
        self._raw = BLANK.encode() if is_new else bytes_of(file.path, file.shown_as)
        #: The version of the file that the text grew from, and the one that it grew from before that.
        self._base = self._earlier_base = text_of(self._raw, file.shown_as)
        self.draft = Draft.of(_copy_of(file) if self.is_shipped else file, self._base)
        #: Messages for the user. The caller takes them out.
        self.notes: list[str] = []
        self._past: list[str] = []
        self._future: list[str] = []
        self._typed_at = 0.0
        self._journal = Journal()
        self._stamps = self._stamps_now()
        if unsaved := self._journal.take_over(self.name):
            self._base, self._past = unsaved.base if self.has_file else self._base, [unsaved.base]
            self._show(self.draft.rewritten(unsaved.text))
            self.notes = ["Your unsaved changes are back. Undo takes them away."] * self.is_changed

    @property
    def text(self) -> str:
        return self.draft.text

    @property
    def has_conflict(self) -> bool:
        """Whether the file has changes that can't be joined to those here. Saving is then refused."""
        return self._saved_text() != self._base

    @property
    def is_changed(self) -> bool:
        return self.text != self._saved_text()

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
            self._past = [*self._past, self.text][-MOST_STEPS:]
        self._future.clear()
        self._show(draft)
        self._typed_at = time.monotonic() if is_typed else 0.0

    def type_in(self, text: str, was: str) -> None:
        """Takes the text of a page that last knew it as `was`, which it may have ceased to be meanwhile."""
        text = tidied(text.encode(errors="replace").decode())
        joined = text if was == self.text else merged(was, text, self.text)
        if joined is None:  # what is typed stays, but it knows nothing of the file's latest version
            self._base, self._typed_at = self._earlier_base, 0.0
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
        self._base = self._earlier_base = text_of(self._raw, self.name)
        self.change(self.draft.rewritten(self._base))
        self._note_unsaved()

    def follow_files(self) -> bool:
        """Takes in what another program has written to the graph's files. Returns whether any has changed."""
        if self.is_changed and not self._journal.is_kept:  # another workbench has taken the entry over
            with suppress(OutputError):
                self._journal.keep(Unsaved(self.name, self._base, self.text))
        if (stamps := self._stamps_now()) == self._stamps:
            return False
        self._stamps = stamps
        self._read_file()
        self._show(Draft.of(self.draft.file, self.text))  # a sub-graph may have changed too
        return True

    def save(self, name: str | None = None) -> None:
        """Writes the text to its own file, or else to a new one."""
        self._read_file()
        self._show(self.draft)
        target = self.draft.file if name is None else self._target(name)
        if self.has_file and target.path == self.draft.file.path:
            if self.has_conflict:
                fix = "Take the file's version, or save yours under another name."
                raise OutputError(f"Another program has changed {target.name} in a way that clashes. {fix}")
        elif os.path.lexists(target.name):
            raise OutputError(f"{target.name} exists already, and is not replaced. Choose another name.")
        raw = self.text.encode() if self._saved_text() is None else encoded(self.text, self._raw)
        if self.is_changed or not (target.path.exists() and target.path.stat().st_size):
            write_file(Path(target.name), raw)
        self._journal.forget()
        self._raw, self._base, self._earlier_base = raw, self.text, self.text
        self.name, self.has_file, self.is_shipped = target.name, True, False
        self.draft = self.draft if target.name == self.draft.file.name else Draft.of(target, self.text)
        self._stamps = self._stamps_now()

    def _target(self, name: str) -> GraphFile:
        name = name.strip() if name.strip().lower().endswith(ENDINGS) else f"{name.strip()}.yaml"
        if refusal := fenced_off(Path(name)):
            raise OutputError(refusal)
        if name.lower() in ENDINGS:
            raise OutputError("Give the file a name, such as mine.yaml.")
        target = _file_named(name)
        if Draft.of(target, self.text).circuit.files[1:] != self.draft.circuit.files[1:]:
            raise OutputError(f"From {target.name}, the graph's paths would lead to other files. Save it beside them.")
        return target

    def _read_file(self) -> None:
        """A file that is gone or empty counts as unchanged: an editor may be about to write it."""
        with suppress(GraphError):
            self._raw = (self.has_file and bytes_of(self.draft.file.path, self.name)) or self._raw

    def _saved_text(self) -> str | None:
        """None if the file can't be decoded."""
        with suppress(GraphError):
            return text_of(self._raw, self.name)
        return None

    def _show(self, draft: Draft) -> None:
        """Makes a draft the present one, with the file's changes in it if they can be joined."""
        base, saved = self._base, self._saved_text()
        if saved is not None and saved != base and (joined := merged(base, draft.text, saved)) is not None:
            self._past, self._future = (_rebased(texts, base, saved) for texts in (self._past, self._future))
            self._earlier_base, self._base, draft = base, saved, draft.rewritten(joined)
            self.notes.append(f"{self.name} was changed by another program, and the page now shows that.")
        self.draft, self._typed_at = draft, 0.0
        self._stamps = (self._stamps[0], *self._stamps_now()[1:])
        self._note_unsaved()

    def _note_unsaved(self) -> None:
        try:
            if self.is_changed:
                self._journal.keep(Unsaved(self.name, self._base, self.text))
            else:
                self._journal.forget()
        except OutputError as error:
            self.notes.append(f"Unsaved changes won't outlast the server. {error}")

    def _stamps_now(self) -> tuple[object, ...]:
        return stamps_of([self.draft.file.path, *self.draft.circuit.files[1:]])


def _file_named(name: str) -> GraphFile:
    return GraphFile(os.path.normpath(name), Path(name).resolve())


def _copy_of(shipped: GraphFile) -> GraphFile:
    usual = Path(f"{Path(shipped.name).name}.yaml")
    names = (usual, usual.with_stem(f"my_{usual.stem}"), spare_name(usual))
    return _file_named(str(next(name for name in names if not name.exists())))


def _rebased(texts: list[str], base: str, saved: str) -> list[str]:
    """Earlier or later texts with another editor's changes in them, so that undoing never takes those out."""
    return [joined for text in texts if (joined := merged(base, text, saved)) is not None]
