from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from pydantic import Field

from sigloom.blocks.ecg_removal.muscle_model import MuscleModel
from sigloom.runtime.bases import Learning
from sigloom.runtime.block import Context, Port
from sigloom.runtime.chunks import Marks, Samples


class WienerStage(Learning):
    """Subtracts the part of a signal that is more likely ECG than EMG. With no beats, it changes nothing."""

    inputs: ClassVar[tuple[Port, ...]] = (Port("signal"), Port("beats", "events"))
    outputs: ClassVar[tuple[Port, ...]] = (Port("out"), Port("model"))

    restore: bool = Field(
        True, description="Scale the rest up, by at most 3 dB, for the EMG that went with the ECG. Envelopes need it."
    )

    @abstractmethod
    def estimate(self, muscle: MuscleModel, rate: float, beats: Marks) -> tuple[Samples, Samples]:
        """The ECG, and for each frame the power of the EMG that is expected to go with it."""

    def apply(self, context: Context, start: int, signal: Samples, beats: Marks) -> tuple[Samples, Samples]:
        muscle = MuscleModel(signal, context.rate, beats.index) if len(beats.index) else None
        if not (muscle and muscle.is_known):
            return signal, 0 * signal
        model, lost = self.estimate(muscle, context.rate, beats)
        out = muscle.filled - model
        if self.restore:
            muscle.restore(out, lost)
        if muscle.filled is not signal:
            out += signal - muscle.filled  # the gaps and the offset
            model[np.isnan(signal)] = np.nan
        return out, model
