"""Tables, warnings and progress on a terminal. Users' text is never read as markup."""

from __future__ import annotations

import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

#: The most channels or annotation labels to list one by one, chosen to keep a line readable.
MAX_SHOWN = 8
#: The width of a table in a file or a pipe, in characters: wide enough that rows don't wrap in practice.
UNLIMITED_WIDTH = 400


def printable(text: str) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], numbers: bool = False) -> None:
    """Print a table. With `numbers`, all columns but the first are aligned right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, heading in enumerate(headings):
        table.add_column(Text(printable(heading)), justify="right" if numbers and column else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else UNLIMITED_WIDTH)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), end="\n\n")


def warn(sentences: Iterable[str]) -> None:
    sys.stdout.flush()
    for sentence in sentences:
        print(f"Note: {printable(sentence)}", file=sys.stderr)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None] | None]:
    """Gives a function to call with the fraction that is done, or None if stderr is not a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda share: bar.update(task, total=1, completed=share)


def print_profile(seconds: Mapping[str, float]) -> None:
    total = sum(seconds.values())
    rows = [(name, f"{own:.3f}", f"{100 * own / total:.1f}") for name, own in seconds.items()]
    print_table(("Block", "s", "%"), rows, numbers=True)


def print_scalars(scalars: Mapping[str, Any]) -> None:
    """Print constants that hold one number for each channel. With many channels, print only the range."""
    for name, scalar in scalars.items():
        channels, values, unit = scalar.type.channels, scalar.data.ravel(), f" {scalar.unit}".rstrip()
        if len(values) == 1:
            text = f"{values[0]:z.3g}{unit}"
        elif len(values) == len(channels) <= MAX_SHOWN:
            text = ", ".join(
                f"{value:z.3g}{unit} in {channel}" for channel, value in zip(channels, values, strict=True)
            )
        else:
            text = f"{values.min():z.3g} to {values.max():z.3g}{unit}"
        print(printable(f"{name}: {text}"))


def print_recording(described: Mapping[str, Any]) -> None:
    chosen = ", from {:.10g} to {:.10g} s".format(*described["range"]) if "range" in described else ""
    print(f"{printable(str(described['file']))}: {described['format']}{chosen}\n")
    rows = [
        (
            channel["name"],
            f"{channel['rate']:.10g} Hz",
            channel["unit"],
            f"{channel['samples']:,}",
            f"{channel['seconds']:,.2f} s",
            _abridged([f"{start:g} to {stop:g} s" for start, stop in channel["gaps"]], 2),
        )
        for channel in described["channels"]
    ]
    if rows:
        print_table(("Channel", "Rate", "Unit", "Samples", "Length", "Gaps"), rows)
    if counters := [f"{counter['name']!r} ({counter['kind']})" for counter in described["counters"]]:
        print(printable(f"Not signals, and taken only by name: {_abridged(counters, MAX_SHOWN)}"))
    labels = Counter(note["label"] for note in described["annotations"])
    counts = _abridged([f"{label!r} × {count:,}" for label, count in labels.most_common()], MAX_SHOWN)
    print(f"{labels.total():,} annotations: {counts}" if labels else "No annotations.")
    warn(described["warnings"])


def _abridged(items: Sequence[str], most: int) -> str:
    shown = ", ".join(items[:most])
    return f"{shown} and {len(items) - most} more" if len(items) > most else shown
