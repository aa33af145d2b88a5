"""The errors that a user can cause, and the phrases that make them helpful."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

#: The most names that a message lists before it says "and N more". A practical limit, to keep messages readable.
MOST_LISTED = 24


class SigloomError(Exception):
    """Base of every error that a user can cause."""


class InputError(SigloomError):
    """A recording, an array or an option can't be used."""


class OutputError(SigloomError):
    """A result can't be written."""


class BlockError(SigloomError):
    """A block refuses its parameters or inputs. The engine adds the block's name and its place in the file."""

    def __init__(self, message: str, parameter: str | None = None) -> None:
        super().__init__(message)
        self.parameter = parameter


@dataclass(frozen=True)
class Where:
    """A place in a graph file. With `line` 0, `file` instead describes the edit that a value came from."""

    file: str
    line: int = 1
    column: int = 1

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}" if self.line else self.file


@dataclass(frozen=True)
class Fault:
    message: str
    where: Where | None = None
    #: The underlying reason. One bad value may reach several blocks, so faults that share a cause and a place are
    #: reported once.
    cause: str = ""
    #: Something is not there yet, as against wrong. An editor lets the user go on to add it.
    is_omission: bool = False

    def __str__(self) -> str:
        return f"{self.where}: {self.message}" if self.where else self.message


class GraphError(SigloomError):
    """A graph can't run. `faults` holds every reason found."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


def fault(message: str, where: Where | None = None) -> GraphError:
    return GraphError(Fault(message, where))


class Faults:
    """Gathers faults, so that one pass over a graph reports them all."""

    def __init__(self) -> None:
        self._found: dict[Fault, None] = {}

    def add(self, message: str, where: Where | None = None, *, is_omission: bool = False) -> None:
        self._found[Fault(message, where, is_omission=is_omission)] = None

    @contextmanager
    def caught(self) -> Iterator[None]:
        try:
            yield
        except GraphError as error:
            self._found.update(dict.fromkeys(error.faults))

    def __bool__(self) -> bool:
        return bool(self._found)

    def raise_any(self) -> None:
        if self._found:
            distinct: dict[object, Fault] = {}
            for found in self._found:
                distinct.setdefault((found.where, found.cause or found.message), found)
            raise GraphError(*sorted(distinct.values(), key=_file_order))


def _file_order(found: Fault) -> tuple[str, int, int]:
    return (found.where.file, found.where.line, found.where.column) if found.where else ("", 0, 0)


def listing(names: Iterable[str], last: str = "and") -> str:
    """Names quoted and joined for a message, as in: 'a', 'b' and 'c'."""
    quoted = [repr(str(name)) for name in names]
    if len(quoted) > MOST_LISTED:
        quoted[MOST_LISTED:] = [f"{len(quoted) - MOST_LISTED} more"]
    return f"{', '.join(quoted[:-1])} {last} {quoted[-1]}" if len(quoted) > 1 else "".join(quoted)


class Routine(str):
    """A note on something that the user asked for and that went well. It casts no doubt on the results."""


def closest(name: str, known: Iterable[str]) -> str | None:
    folded = {option.casefold(): str(option) for option in known}
    if swapped := [option for key, option in folded.items() if sorted(key) == sorted(name.casefold())]:
        return folded.get(name.casefold(), swapped[0])  # difflib ranks 'sum' above 'rms' for 'rsm'
    # The name is cut short because matching a very long one is slow.
    matches = difflib.get_close_matches(name[:200].casefold(), folded, n=1)
    return folded[matches[0]] if matches else None


def suggestion(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    options = list(known)
    if match := closest(name, options):
        return f"Did you mean {match!r}?"
    return otherwise or (f"Choose from {listing(options, 'or')}." if options else "There are none.")
