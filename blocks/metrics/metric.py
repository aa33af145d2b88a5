"""The base of the metrics that accumulate sums over a run."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np

from sigloom.runtime.contract.block import WHOLE, Block, Context, Inputs, Port, Worker
from sigloom.runtime.contract.windows import Reach, Windows
from sigloom.runtime.data.chunks import Array, Chunk, Samples
from sigloom.runtime.data.wires import WireType

#: Samples per call of `sums`: a practical size, long enough to make the cost of a call negligible.
HOP = 2**14


class Metric(Block):
    """One number for each channel, worked out from sums over windows, and so in bounded memory."""

    outputs: ClassVar[tuple[Port, ...]] = (Port("value", "constant"),)
    unit: ClassVar[str]
    #: Which direction is better. Empty where a ranking would mislead.
    better: ClassVar[Literal["higher", "lower", ""]] = ""
    #: What the metric needs, to complete the warning "can't be measured here: it needs …".
    needs: ClassVar[str] = "some samples that are present"

    def reach(self, rate: float) -> Reach:
        return Reach(0, 0, HOP)

    @abstractmethod
    def sums(self, *args: Any, **spans: Any) -> Sequence[float] | Array:
        """`sums(context, window, **spans)` gives the sums for `window.core`."""

    @abstractmethod
    def value(self, sums: Samples) -> float:
        """The metric, from the sums over the whole run."""

    def remarks(self, sums: Samples) -> list[str]:
        """The warnings to give at the end of the run. By default there is one only if the metric is missing."""
        return [] if np.isfinite(self.value(sums)) else [f"can't be measured here: it needs {self.needs}."]

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        return [inputs.main.as_kind("constant").but(unit=self.unit)]

    def lag(self, inputs: Inputs) -> float:
        self.reach(float(inputs.rate))  # refuses too long a reach now, while planning
        return WHOLE

    def start(self, context: Context) -> Worker:
        return _Summing(self, context)


class _Summing:
    takes_pieces = True

    def __init__(self, metric: Metric, context: Context) -> None:
        self._metric = metric
        self._warn = context.warn
        self._windows = Windows(metric.reach(context.rate), partial(metric.sums, context))
        self._total: Any = None
        self._remarks_early, self._has_remarked = context.live and metric.watches, False

    def _add(self, results: list[Any]) -> None:
        for sums in results:
            self._total = (0.0 if self._total is None else self._total) + np.asarray(sums, float)
            if self._remarks_early:
                self._remark()

    def _remark(self) -> None:
        with np.errstate(divide="ignore", invalid="ignore"):
            for sentence in () if self._has_remarked else self._metric.remarks(self._total):
                self._has_remarked = True
                self._warn(sentence)

    def process(self, **spans: Chunk) -> None:
        self._add(self._windows.push(**spans))

    def finish(self) -> Samples:
        self._add(self._windows.flush())
        if self._total is None:  # a live stream was closed before any sample came
            return np.array(np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            value = self._metric.value(self._total)
        self._remark()
        return np.array(value if np.isfinite(value) else np.nan)


def decibels(power: float, reference: float) -> float:
    return float(10 * np.log10(np.divide(power, reference)))
