"""The command line. Each command imports what it needs, so that `--help` stays quick."""

import gc
import signal
import sys
from contextlib import suppress

from sigloom.cli.commands import app
from sigloom.cli.spelling import SPELL_OUT
from sigloom.cli.windows_shells import as_meant
from sigloom.runtime.data.errors import SigloomError


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=SPELL_OUT)
    try:
        # Given no arguments, typer would expand their patterns on Windows, even those in quotes.
        app(as_meant(sys.argv[1:]) if sys.platform == "win32" else sys.argv[1:], prog_name="sigloom")
    except SigloomError as error:
        print(f"{error}{_stream_hint(sys.argv[1:])}", file=sys.stderr)
        sys.exit(2)


def _stream_hint(words: list[str]) -> str:
    """For a command that failed, and was given a stream that it could only take for a file or a channel."""
    if words[:1] in (["live"], ["info"], ["open"]) or not any(
        word.startswith("lsl:") or "=lsl:" in word for word in words
    ):
        return ""
    return "\nOnly 'sigloom live' takes an LSL stream, as in: sigloom live GRAPH --in PORT=lsl:STREAM"


def _share_one_heap() -> None:
    """glibc would give each thread a heap of its own, whose freed chunks the others can't reuse."""
    if sys.platform == "linux":
        import ctypes

        arena_max = -8  # M_ARENA_MAX in malloc.h
        with suppress(OSError, AttributeError):  # another C library may have no such function
            ctypes.CDLL(None).mallopt(arena_max, 1)


def start() -> None:
    """Run `main` as a whole process, with memory and SIGTERM set up for that."""
    _share_one_heap()
    # The libraries' objects live until exit, and collecting them took a fifth of a short run. So collect rarely (an
    # empirical number of allocations, where Python 3.11's default is 700), and freeze them before exit.
    gc.set_threshold(200_000)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a job that is stopped clears up, as on Ctrl-C
    try:
        main()
    finally:
        gc.freeze()
