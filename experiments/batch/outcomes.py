"""What became of one recording of a batch."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from sigloom.experiments.batch.members import Member
from sigloom.experiments.batch.receipts import Receipt
from sigloom.formats.names import printable


@dataclass(frozen=True)
class Outcome:
    member: Member
    folder: Path
    receipt: Receipt | None = None
    #: True if the results were kept from an earlier batch.
    reused: bool = False
    #: Why the recording failed. Empty if it didn't.
    reason: str = ""

    @property
    def status(self) -> Literal["ok", "failed", "not run"]:
        if self.receipt:
            return "ok"
        return "failed" if self.reason else "not run"

    @property
    def recording(self) -> Path:
        return self.member.recording

    @property
    def name(self) -> str:
        """The file, with its row if it stands in a sheet. No two outcomes have the same."""
        return one_line(self.member.label)


def one_line(text: str) -> str:
    """Make text printable. A file's name may hold bytes that are not valid in any encoding."""
    return printable(text.encode(errors="backslashreplace").decode())
