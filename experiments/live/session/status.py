"""How a live run is doing."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

# Practical choices, in seconds.
#: The time that the lag and the load are taken over.
RECENT = 2.0
#: Less waiting input than this is ordinary unevenness.
HARMLESS_BACKLOG = 0.5


@dataclass(frozen=True)
class Status:
    #: Since the run began, by the clock.
    elapsed: float
    #: Of input that the graph has processed.
    seconds: float
    #: The most that the slowest output's newest result has lately been behind the present. None if there is none.
    lag: float | None
    #: The share of the time that was spent working.
    load: float
    lost: int
    warnings: int
    silent: Sequence[str] = ()
    is_behind: bool = False

    def __str__(self) -> str:
        lag = "-" if self.lag is None else f"{1000 * self.lag:,.0f} ms"
        alarms = ["CAN'T KEEP UP"] * self.is_behind + [f"NO SIGNAL from {name}" for name in self.silent]
        figures = [f"lag {lag}", f"load {self.load:.0%}", f"lost {self.lost:,}", f"warnings {self.warnings:,}"]
        return "  ".join([f"{self.seconds:,.1f} s", *alarms, *figures])


class Meter:
    """Follows the lag, the load and the backlog through the turns of a run's loop."""

    def __init__(self, now: float) -> None:
        #: Each recent turn's end, the seconds of work up to then, and the seconds of input that were left waiting.
        self._turns = deque([(now, 0.0, 0.0)])
        self._lags: deque[tuple[float, float]] = deque()
        self._began = now
        self.is_behind = False
        self.most_lag: float | None = None

    def add_turn(self, start: float, end: float, backlog: float, lag: float | None) -> None:
        self._turns.append((end, self._turns[-1][1] + end - start, backlog))
        while end - self._turns[1][0] >= RECENT:
            self._turns.popleft()
        if lag is not None:
            self._lags.append((end, lag))
            self.most_lag = max(lag, self.most_lag or 0.0)
        while self._lags and end - self._lags[0][0] > RECENT:
            self._lags.popleft()
        # A backlog that shrinks, as after a pause of the sender, is no sign of a slow machine.
        if backlog <= HARMLESS_BACKLOG:
            self.is_behind = False
        elif backlog >= self._turns[0][2] > HARMLESS_BACKLOG:
            self.is_behind = True

    @property
    def elapsed(self) -> float:
        return self._turns[-1][0] - self._began

    @property
    def lag(self) -> float | None:
        return max((lag for _, lag in self._lags), default=None)

    @property
    def load(self) -> float:
        (start, before, _), (end, after, _) = self._turns[0], self._turns[-1]
        return (after - before) / (end - start) if end > start else 0.0

    @property
    def mean_load(self) -> float:
        return self._turns[-1][1] / self.elapsed if self.elapsed else 0.0
