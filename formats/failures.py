"""Turning what goes wrong while reading or writing into errors that name the cause."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sigloom.formats.names import printable
from sigloom.runtime.data.errors import InputError, SigloomError
from sigloom.runtime.data.fence import fenced_off


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Puts the file's name in front of a reader's error, whose own message calls the file "it"."""
    if refusal := fenced_off(path):
        raise InputError(refusal)
    try:
        yield
    except InputError as error:
        raise type(error)(f"Can't read {path}. {error}") from error.__cause__
    except OSError as error:
        raise InputError(f"Can't read {error.filename or path}: {error.strerror or error}.") from None


@contextmanager
def parsing(format: str) -> Iterator[None]:
    """Turns any exception from another library's parser into an `InputError`. A damaged file can raise anything."""
    try:
        yield
    except SigloomError:
        raise
    except BaseException as error:
        # A library written in Rust panics with a class of its own, which is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        cause = printable(str(error))[:200] or type(error).__name__
        raise InputError(f"It is damaged, cut short or not {format} ({cause}). Copy or export it again.") from error


@contextmanager
def polars_writing() -> Iterator[None]:
    """Turns polars' own error for a failed write, as to a full disk, back into the `OSError` that caused it."""
    from polars.exceptions import PanicException, PolarsError

    try:
        yield
    except (PolarsError, PanicException, OSError) as error:
        found = re.search(r"([^:]*) \(os error (\d+)\)", str(error))
        if not found:
            raise OSError(getattr(error, "errno", None), getattr(error, "strerror", None) or str(error)) from error
        # On Windows the number is a Windows error code, which OSError translates when given as its fourth argument.
        raise OSError(int(found[2]), found[1].strip(), None, int(found[2])) from error


@contextmanager
def logged_by(library: str) -> Iterator[list[logging.LogRecord]]:
    """Collects what a library logs, which would otherwise reach the user's terminal."""
    records: list[logging.LogRecord] = []

    class Collect(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            records.append(record)

    logger = logging.getLogger(library)
    before = logger.handlers, logger.propagate
    logger.handlers, logger.propagate = [Collect(logging.WARNING)], False
    try:
        yield records
    finally:
        logger.handlers, logger.propagate = before
