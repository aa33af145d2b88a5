"""Long work in a thread of its own, which reports its progress and can be cancelled."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable
from contextvars import copy_context
from typing import Any

from sigloom.runtime.data.errors import SigloomError
from sigloom.runtime.execution.run import Progress

#: The least seconds between two reports of progress.
REPORT_EVERY = 0.1


class _Cancelled(BaseException):
    """Not an `Exception`, so that nothing on the way takes it for a fault of the work."""


class BackgroundJob:
    """`work` is stopped at its next report of progress. It starts once the job `after` has ended."""

    def __init__(
        self,
        title: str,
        work: Callable[[Progress], None],
        changed: Callable[[], None],
        after: BackgroundJob | None = None,
    ) -> None:
        self.title, self.share = title, 0.0
        self.error: SigloomError | None = None
        self.is_cancelled = self.has_ended = False
        self._changed, self._reported = changed, time.monotonic()
        self._thread = threading.Thread(target=copy_context().run, args=(self._run, work, after), daemon=True)
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return not (self.has_ended or self.is_cancelled)

    @property
    def is_done(self) -> bool:
        return self.has_ended and not (self.error or self.is_cancelled)

    def cancel(self) -> None:
        self.is_cancelled = not self.has_ended or self.is_cancelled

    def wait(self, seconds: float | None = None) -> None:
        self._thread.join(seconds)

    def state(self) -> dict[str, Any]:
        return {"title": self.title, "share": self.share}

    def _run(self, work: Callable[[Progress], None], after: BackgroundJob | None) -> None:
        try:
            if after:
                after.wait()
            self._report(0.0)
            work(self._report)
        except _Cancelled:
            pass
        except SigloomError as error:
            self.error = error
        except Exception as error:
            self.error = unexpected(error)
        self.has_ended = True
        self._changed()

    def _report(self, share: float) -> None:
        if self.is_cancelled:
            raise _Cancelled
        self.share = share
        if time.monotonic() - self._reported > REPORT_EVERY:
            self._reported = time.monotonic()
            self._changed()


def unexpected(error: Exception) -> SigloomError:
    """Logs a fault in the code, and gives what the page says of it. The workbench goes on, and so does unsaved work."""
    logging.getLogger("sigloom").error("The workbench met an error:", exc_info=error)
    return SigloomError(f"This is a fault in the code: {type(error).__name__}: {error}. The terminal has the details.")
