"""Calling a plain function so that neither gaps nor chunks reach it."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sigloom.runtime.contract.block import Context, Port, Worker
from sigloom.runtime.contract.findings import as_marks, check_rows_fit
from sigloom.runtime.contract.functions.results import WrongLength, as_number, as_samples
from sigloom.runtime.contract.windows import Reach, Window
from sigloom.runtime.contract.workers import Gathering, Sliding, present_in_all
from sigloom.runtime.data.chunks import Array, Chunk, Marks, Samples, concatenate, empty, missing, runs
from sigloom.runtime.data.errors import BlockError

#: The number of samples that consecutive pieces of a signal both compute, to check that their results agree. It is
#: enough to show an edge effect, and costs little.
SEAM = 32
#: Two pieces may differ by this share of the largest result so far, so that a filter can stream once it has rung out.
TOLERANCE = 1e-6
#: Two pieces may also differ by this share of the largest input, since a filtered flat line is only rounding errors.
ROUNDING = 1e-12


def _seam(reach: int, port: Port) -> int:
    """How many samples consecutive pieces are compared over. Events and rows are sparse, so they need more."""
    return SEAM if port.kind in ("signal", "mask") else SEAM + reach


def pieces(reach: int, rate: float, port: Port) -> Reach:
    """The context and hop with which a streamed function is called.

    The context is twice `reach`, so that even a piece that starts at a gap holds a whole window.
    """
    before = 2 * reach + SEAM + _seam(reach, port)
    return Reach(before, 2 * reach, Reach.around(reach, rate).hop) if reach else Reach(before, 0, hop=1, batch=True)


class Calling:
    """Calls the function on each run of samples between gaps: at the end or, with a `reach`, piece by piece."""

    def __init__(self, function: Callable[..., Any], port: Port, context: Context, reach: int | None) -> None:
        self._function, self._port, self._context, self._reach = function, port, context, reach
        self._piece_length = Reach.around(reach or 0, context.rate).hop
        self._worker: Worker
        if reach is None:
            self._worker = Gathering(self._number if port.kind == "constant" else self._whole)
        else:
            self._worker = Sliding(pieces(reach, context.rate, port), self._piece)
        self._entire = {name: values[~np.isnan(values)] for name, values in context.constants.items()}
        if absent := [name for name, values in self._entire.items() if not len(values)]:
            raise BlockError(f"every sample of its input {absent[0]!r} is missing. Check the channel.")
        self._nothing = empty(context.outputs[0])
        #: The last results so far. The next piece computes the same samples again, and must agree.
        self._last_results: Any = self._nothing
        self._allowed = 0.0
        self._has_worked = False
        self._failure: BlockError | None = None

    def process(self, **spans: Samples) -> Any:
        if self._reach != 0:
            return self._worker.process(**spans)
        # With a reach of 0, the function would get each span whole. Cut the span into pieces, so that their results can
        # be compared where they meet.
        length = len(next(iter(spans.values())))
        cuts = [slice(start, start + self._piece_length) for start in range(0, length, self._piece_length)]
        return [self._worker.process(**{name: span[cut] for name, span in spans.items()}) for cut in cuts]

    def finish(self) -> Any:
        rest = self._worker.finish()
        if self._failure and not self._has_worked:
            raise self._failure
        if self._failure:
            self._context.warn(f"left short stretches next to gaps missing, because {self._failure}")
        return rest

    def _number(self, /, **spans: Samples) -> Array:
        """Calls the function once, on all the samples that are present, joined end to end."""
        present = present_in_all(spans)
        if not present.any():
            self._context.warn("every sample of its input is missing, so its result is too.")
            return np.array(np.nan)
        return as_number(self._called({name: span[present] for name, span in spans.items()}))

    def _whole(self, /, **spans: Samples) -> Any:
        return self._between_gaps(spans, 0, slice(0, len(next(iter(spans.values())))))

    def _piece(self, window: Window, /, **spans: Samples) -> Any:
        seam = len(self._last_results)
        results = self._between_gaps(spans, window.start, slice(window.core.start - seam, window.core.stop))
        if isinstance(results, Marks):
            check_rows_fit(results, self._port, self._reach or 0, self._context)
        else:
            self._allowed = max(self._allowed, TOLERANCE * _peak(results), ROUNDING * _peak(next(iter(spans.values()))))
        if not _agree(results[:seam], self._last_results, self._allowed):
            seconds = self._context.time_at(window.start + window.core.start)
            raise BlockError(
                f"its function looks further than its 'reach': two pieces of the signal disagree at {seconds:g} s. "
                "Lengthen the reach in @block, or remove it to give the function the whole recording."
            )
        self._last_results = results[-_seam(self._reach or 0, self._port) :]
        return results[seam:]

    def _between_gaps(self, spans: Mapping[str, Samples], start: int, wanted: slice) -> Any:
        """Calls the function on each run between gaps, and returns the `wanted` slice of the results.

        The spans begin at the index `start` of their streams.
        """
        present = present_in_all(spans)
        chunks, done = [], 0
        for first, stop in runs(present):
            if stop > wanted.start and first < wanted.stop:
                inputs = {name: span[first:stop] for name, span in spans.items()}
                chunks += [missing(first - done, self._nothing), self._result(inputs, start + first, stop - first)]
                done = stop
        return concatenate([*chunks, missing(len(present) - done, self._nothing)])[wanted]

    def _result(self, inputs: Mapping[str, Samples], start: int, length: int) -> Any:
        try:
            returned = self._called(inputs)
            if isinstance(self._nothing, Marks):
                result: Chunk = as_marks(returned, self._port, length, self._context.rate, start)
            else:
                result = as_samples(returned, self._port.kind, length)
        except BlockError as failure:
            # A filter or window that is longer than the run between two gaps raises ValueError or IndexError, or
            # returns the wrong number of samples.
            is_for_length = isinstance(failure, WrongLength) or isinstance(failure.__cause__, ValueError | IndexError)
            if length >= self._piece_length or not is_for_length:
                raise
            self._failure = self._failure or failure
            return missing(length, self._nothing)
        self._has_worked = True
        if isinstance(result, np.ndarray) and result.dtype == bool and self._port.kind == "signal":
            self._context.warn(
                "its function returns True and False, which become a signal of 1 and 0. "
                "For a mask, annotate it with `-> Mask`. For that signal, return numbers."
            )
        return result

    def _called(self, inputs: Mapping[str, Samples]) -> object:
        # The function gets copies, since it is free to change them.
        copies = {name: values.copy() for name, values in {**inputs, **self._entire}.items()}
        try:
            return self._function(**copies)
        except BlockError:
            raise
        except Exception as error:
            frames, length = traceback.extract_tb(error.__traceback__)[1:], len(next(iter(inputs.values())))
            place = f" at {frames[0].filename}:{frames[0].lineno}" if frames else ""
            cause = f"{type(error).__name__}: {error}"
            raise BlockError(f"its function failed on {length:,} samples{place}. {cause}") from error


def _peak(values: Array) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0.0))


def _agree(new: Any, old: Any, allowed: float) -> bool:
    if not isinstance(new, Marks):
        return bool(np.allclose(new, old, rtol=0, atol=0 if new.dtype == bool else allowed, equal_nan=True))
    return np.array_equal(new.index, old.index) and all(
        np.allclose(values, old.columns[name], rtol=TOLERANCE, atol=0, equal_nan=True)
        for name, values in new.columns.items()
        if len(values) and values.dtype.kind == "f"
    )
