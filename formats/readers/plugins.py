"""Readers that other packages install under the entry-point group `sigloom.readers`."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sigloom.formats.contents import ChannelGroup, Contents, as_samples
from sigloom.formats.rates import stored_rate
from sigloom.formats.readers.known import ENDINGS, HEAD_BYTES
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import InputError, SigloomError

ENTRY_POINTS = "sigloom.readers"


@dataclass(frozen=True)
class Reader:
    """A reader for the files that have one of `endings` and, if there is a `signature`, start with bytes that match it.

    `read` is given the file, and the user's rate or None.
    """

    read: Callable[[Path, Fraction | None], Contents]
    endings: Sequence[str]
    signature: bytes = b""

    def __post_init__(self) -> None:
        if isinstance(self.endings, str) or not all(re.fullmatch(r"\.[^.]+|", ending) for ending in self.endings):
            raise SigloomError(f"A reader's endings are a list such as ['.abc']. Got {self.endings!r}.")
        if not isinstance(self.signature, bytes):
            raise SigloomError(f"A reader's signature is a pattern of bytes, such as b'ABC'. Got {self.signature!r}.")
        re.compile(self.signature)
        object.__setattr__(self, "endings", tuple(ending.lower() for ending in self.endings))


class Plugin(NamedTuple):
    package: str
    reader: Reader


def plugin_for(path: Path) -> Plugin | None:
    for plugin in installed():
        if path.suffix.lower() in plugin.reader.endings and path.is_file():
            with path.open("rb") as file:
                if re.match(plugin.reader.signature, file.read(HEAD_BYTES), re.DOTALL):
                    return plugin
    return None


def read(path: Path, rate: Fraction | None) -> Contents:
    """What the file's plug-in reads, with exact rates, and with any failure put down to its package."""
    plugin = plugin_for(path)
    assert plugin
    with _blaming(plugin.package):
        contents = plugin.reader.read(path.absolute(), rate)
        if not isinstance(contents, Contents):
            raise TypeError(f"it returned {type(contents).__name__}, not Contents")
        checked = {each.group: _checked_group(plugin.package, each.group) for each in contents.channels}
        channels = [replace(channel, group=checked[channel.group]) for channel in contents.channels]
        return replace(contents, channels=channels, companions=[Path(file) for file in contents.companions])


@cache
def installed() -> list[Plugin]:
    """The installed readers. One that fails to load gets a note, and other files still open."""
    plugins = []
    for entry in sorted(entry_points(group=ENTRY_POINTS), key=lambda entry: entry.name):
        package = entry.dist.name if entry.dist else entry.name
        try:
            if not isinstance(reader := entry.load(), Reader):
                raise SigloomError(f"{entry.value} is not a Reader")
            if not reader.signature and (shared := ENDINGS.intersection(reader.endings)):
                raise SigloomError(f"sigloom reads {min(shared)} files too, so the reader needs a signature")
            plugins.append(Plugin(package, reader))
        except (Exception, SystemExit) as error:
            logging.getLogger(__name__).warning(
                f"Note: the reader of the package {package!r} could not be loaded ({_cause(error)}). "
                "Other formats still open. Mend the package, or uninstall it."
            )
    return plugins


def _cause(error: BaseException) -> str:
    return (str(error) if isinstance(error, SigloomError) else f"{type(error).__name__}: {error}").rstrip(".")


@contextmanager
def _blaming(package: str) -> Iterator[None]:
    try:
        yield
    except (SigloomError, OSError):
        raise
    except Exception as error:
        fault = "The file may be damaged, or the reader at fault."
        raise InputError(f"The reader of the package {package!r} failed ({_cause(error)}). {fault}") from error


def _checked_group(package: str, group: ChannelGroup) -> ChannelGroup:
    fetch_rows = partial(_checked_blocks, package, group.fetch_rows) if group.fetch_rows else None
    fetch = partial(_checked_blocks, package, group.fetch)
    return replace(group, rate=stored_rate(group.rate), fetch=fetch, fetch_rows=fetch_rows)


def _checked_blocks(
    package: str, fetch: Callable[..., Iterator[Samples]], columns: Sequence[int], *rows: int
) -> Iterator[Samples]:
    with _blaming(package):
        for block in fetch(columns, *rows):
            if np.shape(block)[1:] != (len(columns),):
                raise ValueError(f"asked for {len(columns)} column(s), it gave a block of shape {np.shape(block)}")
            yield as_samples(block)
