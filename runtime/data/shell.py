"""Writing a command so that it can be pasted into cmd.exe, PowerShell or sh."""

from __future__ import annotations

import re
import shlex
import sys
from collections.abc import Iterable

_PLAIN = re.compile(r"[\w./:=+-]+")
#: What one of the shells still acts on between double quotes. PowerShell takes typographic quotes for quotes too.
_LIVE_IN_QUOTES = re.compile(r'["$`!\u201c-\u201e]|%.*%|\\(?:\\|\Z)')


def quoted(word: str) -> str:
    """The word as one argument, in double quotes if it needs any, since cmd.exe knows no others.

    A few words, such as one with `$` in it, have no spelling that suits all three shells. Those are written for this
    system's own shell, which on Windows is cmd.exe.
    """
    if _PLAIN.fullmatch(word):
        return word
    if not _LIVE_IN_QUOTES.search(word):
        return f'"{word}"'
    if sys.platform != "win32":
        return shlex.quote(word)
    # A Windows program halves the backslashes that come before a quote, and reads two quotes as one.
    return '"{}"'.format(re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""'))


def command(words: Iterable[str]) -> str:
    return " ".join(map(quoted, words))
