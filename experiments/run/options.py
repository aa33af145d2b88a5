"""What the user says about one recording, beyond how to read its files."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from sigloom.formats.options import ReadOptions

#: The options that concern a run's inputs together, and that no reader takes.
RUN_OPTIONS = ("offset", "segments", "corrections")
#: Stands for a recording's own annotations, in place of a file.
ANNOTATIONS = "annotations"


@dataclass(frozen=True)
class RunOptions(ReadOptions):
    #: When other files start, each as `PORT=DURATION`, `PORT=clock` or `PORT=auto`.
    offset: tuple[str, ...] | None = None
    #: A file of labelled spans, or the word "annotations".
    segments: str | None = None
    #: A file of spans to leave out, and of events or rows to add or remove.
    corrections: str | None = None


def option_files(options: ReadOptions) -> list[Path]:
    """The files of segments and corrections that the options name. They are inputs of the run, as its recording is."""
    segments, corrections = options.given.get("segments"), options.given.get("corrections")
    names = (None if segments == ANNOTATIONS else segments, corrections)
    return [Path(name).expanduser().absolute() for name in names if name]
