"""LSL streams and live runs on a terminal."""

from __future__ import annotations

import json
import os
import shutil
import signal
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from sigloom.cli import terminal
from sigloom.experiments.live.lsl.description import Description
from sigloom.experiments.live.lsl.finding import list_streams
from sigloom.experiments.live.session.status import Status
from sigloom.formats.options import ReadOptions, flag
from sigloom.runtime.data.errors import InputError

#: The seconds between two status lines in a file or a pipe, where they can't replace each other. A practical choice.
LOG_EVERY = 5.0


def show_streams(choice: str, reading: ReadOptions, as_json: bool) -> None:
    if reading.given:
        raise InputError(f"{flag(next(iter(reading.given)))} is for reading a file. Leave it out for LSL streams.")
    streams, warnings = list_streams(choice)
    if as_json:
        print(json.dumps({"streams": [stream.record() for stream in streams], "warnings": warnings}, indent=2))
        return
    if streams:
        print_streams(streams)
    else:
        print("No LSL stream answers. Start the device's program, or 'sigloom replay'. A firewall may hide them.")
    terminal.warn(warnings)


def print_streams(streams: Sequence[Description]) -> None:
    rows = []
    for stream in streams:
        named = zip(stream.channels, stream.units, strict=True)
        channels = ", ".join(f"{name} [{unit}]" if unit else name for name, unit in named)
        rate = f"{float(stream.rate):.10g} Hz" if stream.rate else "markers"
        rows.append((stream.name, stream.content, rate, stream.host, channels))
    terminal.print_table(("Stream", "Type", "Rate", "Computer", "Channels"), rows)
    sys.stdout.flush()


def print_latencies(latency: Mapping[str, float]) -> None:
    each = (f"{name} {1000 * late:.0f} ms" if late < 1 else f"{name} {late:,.1f} s" for name, late in latency.items())
    print(f"Outputs trail the input by up to: {', '.join(each)}")


@contextmanager
def _even_if_unheard() -> Iterator[None]:
    """A closed terminal or pipe must not spoil a recording, so whatever would have gone there is thrown away."""
    try:
        yield
    except OSError:
        for stream in (sys.stdout, sys.stderr):
            try:
                print(file=stream, flush=True)
            except OSError:
                with Path(os.devnull).open("w", encoding="utf-8") as nowhere:
                    os.dup2(nowhere.fileno(), stream.fileno())


class StatusLine:
    """On a terminal, one line that is rewritten, with warnings above it. Elsewhere, a line every few seconds."""

    def __init__(self) -> None:
        self._is_terminal = sys.stderr.isatty()
        self._width = 0
        self._due = 0.0

    @_even_if_unheard()
    def show(self, status: Status) -> None:
        text = terminal.printable(str(status))
        if self._is_terminal:
            text = text[: shutil.get_terminal_size().columns - 1]
            print(f"\r{text:{self._width}}", end="", file=sys.stderr, flush=True)
            self._width = len(text)
        elif status.elapsed >= self._due:
            self._due = status.elapsed + LOG_EVERY
            print(text, file=sys.stderr, flush=True)

    @_even_if_unheard()
    def warn(self, sentences: Iterable[str]) -> None:
        self.clear()
        terminal.warn(sentences)

    @_even_if_unheard()
    def finish(self, text: str) -> None:
        print(text, flush=True)

    @_even_if_unheard()
    def clear(self) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._width = 0


@contextmanager
def stopping_on_interrupt() -> Iterator[threading.Event]:
    """Gives an event that Ctrl-C, SIGTERM or a closed terminal sets. A second Ctrl-C or SIGTERM interrupts."""
    stop = threading.Event()

    def on_signal(number: int, frame: object) -> None:
        if stop.is_set() and signal.Signals(number).name != "SIGHUP":  # a terminal and its shell may each send one
            raise KeyboardInterrupt
        stop.set()

    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # A signal that is ignored stays so, as under nohup.
    before = {each: signal.signal(each, on_signal) for each in numbers if signal.getsignal(each) != signal.SIG_IGN}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
