"""Reading one stream in a thread of its own, and finding it again when it has gone."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

import numpy as np

from sigloom.experiments.live.lsl.description import Description
from sigloom.experiments.live.lsl.finding import CONNECTING
from sigloom.experiments.live.lsl.library import pylsl
from sigloom.experiments.live.timing.clock import Delivery
from sigloom.experiments.live.timing.track import SILENCE
from sigloom.formats.names import printable
from sigloom.runtime.data.chunks import Array
from sigloom.runtime.data.errors import InputError

#: The seconds between two reads. It adds half of itself to the lag, and a shorter one would only cost more time.
READ_EVERY = 0.004
#: The most samples in one read. More are read at once, so this only sizes a buffer.
MOST_SAMPLES = 1024
#: A stream that hasn't answered a search for this many seconds is gone: liblsl's default.
FORGET_AFTER = 5.0


class Receiver:
    """Puts a stream's deliveries in `news`, with any warnings as text, and the exception if it fails.

    liblsl can reconnect by itself, but only to a sender that keeps its `source_id`, and without telling.
    """

    def __init__(self, stream: Description) -> None:
        self.stream = stream
        self.news: SimpleQueue[Delivery | str | Exception] = SimpleQueue()
        self.is_connected = threading.Event()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"LSL {stream.name}", daemon=True)
        self._refused: set[str] = set()
        self._is_gone = False

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def _run(self) -> None:
        try:
            lsl = pylsl()
            resolver = lsl.ContinuousResolver(forget_after=FORGET_AFTER)
            while not self._stopping.wait(10 * READ_EVERY):
                for found in self._namesakes(resolver):
                    with suppress(lsl.util.LostError, lsl.util.TimeoutError):
                        self._follow(found, lambda: [each.uid() for each in self._namesakes(resolver)])
                    if self.is_connected.is_set() and not self._stopping.is_set():
                        self.is_connected.clear()
                        self._tell_of_markers(is_gone=True)
        except Exception as error:
            self.news.put(error)

    def _namesakes(self, resolver: Any) -> list[Any]:
        """The streams of this name that may be the one, the newest first."""
        found = (each for each in resolver.results() if each.name() == self.stream.name)
        usable = (each for each in found if each.uid() not in self._refused and not self._stopping.is_set())
        return sorted(usable, key=lambda each: -each.created_at())

    def _follow(self, found: Any, offered: Callable[[], list[str]]) -> None:
        """Reads until the run stops, or the stream is lost, or it falls silent while another takes its name."""
        if self._stopping.is_set():
            return
        lsl = pylsl()
        inlet = lsl.StreamInlet(found, recover=False, as_numpy=True)
        if not self._is_the_same(found.uid(), inlet.info(CONNECTING).as_xml()):
            return
        # Comparing the clocks takes over half a second. A run starts after that, with no backlog, but a stream that
        # returns is opened first, so that less of it is lost.
        if self._is_gone:
            inlet.open_stream(CONNECTING)
        correction = inlet.time_correction(CONNECTING)
        inlet.open_stream(CONNECTING)
        self.is_connected.set()
        self._tell_of_markers(is_gone=False)
        is_first, checked = True, lsl.local_clock()
        while not self._stopping.wait(READ_EVERY):
            values, stamps = _read_all(inlet)
            now = lsl.local_clock()
            if len(stamps):
                with suppress(lsl.util.TimeoutError):
                    correction = inlet.time_correction(0.0)
                if not np.isfinite(stamps).all():
                    raise InputError(
                        f"Stream {self.stream.name!r} sent a time stamp that is no number. Fix its sender."
                    )
                self.news.put(Delivery(self._converted(values), stamps, correction, now, is_first))
                is_first, checked = False, now
            elif now - checked > SILENCE:
                checked, others = now, offered()
                # Silence is normal for markers, so they are given up only when their stream no longer answers.
                if found.uid() not in others or (self.stream.rate and others[0] != found.uid()):
                    return

    def _is_the_same(self, uid: str, xml: str) -> bool:
        with suppress(InputError):
            if Description.from_xml(xml) == self.stream:
                return True
        self._refused.add(uid)
        self.news.put(
            f"Another stream is called {self.stream.name!r}, but its computer, type, rate, channels or units differ "
            "from the first one's, so it is not used. To use it, start a new run."
        )
        return False

    def _tell_of_markers(self, is_gone: bool) -> None:
        """A stream of samples needs no such word, since the timeline notices its silence."""
        if not self.stream.rate and is_gone != self._is_gone:
            state = "has gone. Its markers are missed until it returns" if is_gone else "is back"
            self.news.put(f"Stream {self.stream.name!r} {state}.")
        self._is_gone = is_gone

    def _converted(self, values: Array) -> Array:
        if self.stream.rate:
            return values.astype(float)
        return np.array([printable(" ".join(map(_text, row))) for row in values.tolist()], str)


def _read_all(inlet: Any) -> tuple[Array, Array]:
    reads = [inlet.pull_chunk(0.0, MOST_SAMPLES)]
    while len(reads[-1][1]) == MOST_SAMPLES:
        reads.append(inlet.pull_chunk(0.0, MOST_SAMPLES))
    return np.concatenate([values for values, _ in reads]), np.concatenate([stamps for _, stamps in reads])


def _text(value: bytes | float) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value).removesuffix(".0")
