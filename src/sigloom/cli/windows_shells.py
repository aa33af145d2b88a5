"""Arguments as cmd.exe and PowerShell pass them, which is not as sh does."""

import os
import re
from collections.abc import Sequence

from sigloom.runtime.data.errors import InputError
from sigloom.runtime.data.shell import quoted


def as_meant(words: Sequence[str]) -> list[str]:
    """The arguments with `~` expanded, which these shells leave. Refuses those whose quotes have gone astray.

    Patterns are left for the commands, which know to pass over earlier results.
    """
    _refuse_single_quotes(words)
    _refuse_escaped_quote(words)
    return [os.path.expanduser(word) if re.match(r"~(?:[\\/]|$)", word) else word for word in words]  # noqa: PTH111


def _refuse_single_quotes(words: Sequence[str]) -> None:
    """cmd.exe passes `'2 kHz'` on as the two arguments `'2` and `kHz'`."""
    for start, word in enumerate(words):
        if not re.match(r"(?:[^=]*=)?'", word) or os.path.lexists(word):
            continue
        for stop in range(start + 1, len(words) + 1):
            typed = " ".join(words[start:stop])
            # One argument with a quote after its `=` may be meant so, as in a formula or in YAML.
            if typed.endswith("'") and typed.count("'") == 2 and (typed[0] == "'" or stop > start + 1):
                meant = typed.replace("'", "")
                raise InputError(f"cmd.exe doesn't take ' for a quote. In place of {typed}, write {quoted(meant)}")


def _refuse_escaped_quote(words: Sequence[str]) -> None:
    r"""Windows reads the end of `"my data\"` as a quote inside the argument. PowerShell's Tab key adds that slash."""
    for word in words:
        folder, quote, _ = word.partition('"')
        if quote and os.path.isdir(folder):  # noqa: PTH112 - it never raises
            raise InputError(f"Windows misreads a \\ before a closing quote. Leave it out: {quoted(folder)}")
