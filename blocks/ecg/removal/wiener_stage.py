"""The base of the blocks that estimate what template subtraction left of the ECG, and subtract it."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from pydantic import Field

from sigloom.blocks.ecg.removal.ticks import Ticks
from sigloom.blocks.numerics.mean_squares import mean_squares
from sigloom.blocks.numerics.smoothing import smoothed
from sigloom.runtime.contract.bases import Learning
from sigloom.runtime.contract.block import Context, Port
from sigloom.runtime.contract.kernels import kernel
from sigloom.runtime.data.chunks import Marks, Samples

# Both constants below were tuned with those of `muscle_model`. A tick is a time step of about 24 ms.
#: With fewer ticks than this between the beats, the EMG's spectrum can't be learnt, and the signal is left as it is.
FEWEST_TICKS = 30
#: The standard deviation, in ticks, of the window over which `restore` makes up the EMG power removed with the ECG.
RESTORE_SIGMA = 1.8


class WienerStage(Learning):
    """Subtracts the part of a signal that is more likely ECG than EMG. With no beats, it changes nothing."""

    inputs: ClassVar[tuple[Port, ...]] = (Port("signal"), Port("beats", "events"))
    outputs: ClassVar[tuple[Port, ...]] = (Port("out"), Port("model"))

    restore: bool = Field(
        True, description="Scale the rest up, by at most 3 dB, for the EMG that went with the ECG. Envelopes need it."
    )

    @abstractmethod
    def estimate(self, ticks: Ticks, beats: Marks) -> tuple[Samples, Samples]:
        """Returns the estimated ECG, and for each tick the EMG power that subtracting it is expected to remove too."""

    def apply(self, context: Context, start: int, signal: Samples, beats: Marks) -> tuple[Samples, Samples]:
        if not len(beats.index):
            return signal, 0 * signal
        ticks = Ticks(signal, context.rate, beats.index)
        if ticks.clear.sum() < FEWEST_TICKS:
            return signal, 0 * signal
        model, lost = self.estimate(ticks, beats)
        if ticks.flat.any():  # the jump as a lead comes off would ring into the flat run, and pass for weak bursts
            model[np.repeat(ticks.flat, ticks.size)[: len(model)]] = 0
        out = ticks.filled - model
        if self.restore:
            kept, lost = smoothed(mean_squares(out, ticks.size), RESTORE_SIGMA), smoothed(lost, RESTORE_SIGMA)
            _scale(out, np.sqrt(1 + np.minimum(lost / np.maximum(kept, 1e-300 + 1e-9 * lost), 1)), ticks.size)
        if ticks.filled is not signal:
            out += signal - ticks.filled  # puts back the gaps, the offset and any huge noise
            model[np.isnan(signal)] = np.nan
        return out, model


@kernel
def _scale(signal: Samples, gains: Samples, step: int) -> None:
    """Multiplies the signal in place by `gains`, which has a value for every `step` samples and is interpolated."""
    for place in range(-1, len(gains)):
        start, first, last = place * step + step // 2, gains[max(place, 0)], gains[min(place + 1, len(gains) - 1)]
        own, slope = signal[max(0, start) : start + step], (last - first) / step
        for n in range(len(own)):
            own[n] *= first + slope * n
