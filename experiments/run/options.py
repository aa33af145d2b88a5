"""What the user says about one recording, beyond how to read its files."""

from __future__ import annotations

from dataclasses import dataclass

from sigloom.formats.options import ReadOptions

#: The options that concern a run's inputs together, and that no reader takes.
RUN_OPTIONS = ("offset", "segments", "corrections")


@dataclass(frozen=True)
class RunOptions(ReadOptions):
    #: When other files start, each as `PORT=DURATION`, `PORT=clock` or `PORT=auto`.
    offset: tuple[str, ...] | None = None
    #: A file of labelled spans, or the word "annotations".
    segments: str | None = None
    #: A file of spans to leave out, and of events or rows to add or remove.
    corrections: str | None = None
