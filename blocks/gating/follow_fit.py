import numpy as np

from sigloom.runtime.contract.bases import Windowed
from sigloom.runtime.contract.block import Context, Port
from sigloom.runtime.contract.registry import register
from sigloom.runtime.contract.windows import Reach, Window
from sigloom.runtime.data.chunks import Marks, Samples
from sigloom.runtime.data.quantities import Ratio

#: Where each wave lies, in seconds from the beat. The times are an empirical choice, for a typical adult heart at rest.
#: The QRS complex comes last, so that it takes precedence where waves overlap.
WAVES = {"t": (0.1, 0.45), "p": (-0.25, -0.08), "qrs": (-0.08, 0.1)}
#: A wave is compared with the residual up to this many seconds to each side of it. It is empirical: further away,
#: breathing has changed the EMG's level.
MARGIN = 0.15


@register("follow_fit")
class FollowFit(Windowed):
    """Gives each P wave, QRS complex and T wave a gate threshold of its own, which is lifted if the model fits it.

    A wave's mismatch is the RMS of the `residual` where the model's `level` is above `usual`, over its RMS nearby where
    the model is quiet. If that is small, `usual` rises to the top of the wave's `level`, so the gate stays open. If
    not, `usual` is multiplied by the wave's scale. EP 3 478 167 A1, claim 10.
    """

    inputs = (Port("usual"), Port("level", same_unit=True), Port("residual"), Port("beats", "events"))

    p: Ratio = Ratio("1.5")
    """The P wave fits if its mismatch is below this. At 0 it never fits, and 1 is what EMG alone gives."""
    qrs: Ratio = Ratio("1.5")
    """The same for the QRS complex."""
    t: Ratio = Ratio("1.5")
    """The same for the T wave."""
    p_scale: Ratio = Ratio("1")
    """The threshold over a P wave that doesn't fit, as a multiple of that between the waves."""
    qrs_scale: Ratio = Ratio("1")
    """The same for the QRS complex."""
    t_scale: Ratio = Ratio("1")
    """The same for the T wave."""

    def reach(self, rate: float) -> Reach:
        # One second covers any wave that reaches the samples being output, with its beat and its margins.
        context = round(rate) + 2
        return Reach(context, context, hop=8 * context)

    def apply(
        self, context: Context, window: Window, usual: Samples, level: Samples, residual: Samples, beats: Marks
    ) -> Samples:
        lifted, margin = usual.copy(), round(MARGIN * context.rate)
        for name, times in WAVES.items():
            offsets = [round(time * context.rate) for time in times]
            tolerated, scale = getattr(self, name).factor, getattr(self, f"{name}_scale").factor
            for start, stop in beats.index[:, None] + offsets:
                if max(start, window.core.start) < min(stop, window.core.stop):
                    wave, nearby = slice(start, stop), slice(start - margin, stop + margin)
                    within = _rms(residual[wave][level[wave] > usual[wave]])
                    beside = _rms(residual[nearby][level[nearby] <= usual[nearby]])
                    fits = within < tolerated * beside
                    lifted[wave] = np.fmax(usual[wave], level[wave].max()) if fits else scale * usual[wave]
        return lifted[window.core]


def _rms(samples: Samples) -> float:
    """NaN for no samples or for a gap, so that a wave that can't be judged doesn't fit."""
    return float(np.sqrt(np.mean(samples**2))) if len(samples) else np.nan
