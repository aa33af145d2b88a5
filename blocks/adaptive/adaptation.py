from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np
from pydantic import Field

from sigloom.blocks.adaptive.buffer import lags_of
from sigloom.blocks.adaptive.fir import dot, weights_unit
from sigloom.runtime.contract.block import Context, Inputs, Port
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Duration
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.loops.step import Step

Rule = Literal["lms", "nlms", "rls"]
LMS, NLMS, RLS = range(3)
#: The weights, the inverse correlation matrix and gain vector of RLS, and an array of running statistics.
Memory = tuple[Samples, Samples, Samples, Samples]
#: Indices into the running statistics. DIVERGED_AT is the sample at which the filter diverged, or 0. FILLED counts the
#: samples since the taps were last all zero, and COUNTED the samples at which the tap line was full of signal. Each
#: POWER is a sum of squares of the taps.
SAMPLES, PEAK_ERROR, PEAK_PRIMARY, DIVERGED_AT, FILLED, COUNTED, MEAN_POWER, RECENT_POWER, LAST_POWER = range(9)

# The constants below are numerical safeguards. Each is empirical, and only its order of magnitude matters.

#: An error this many times the primary signal's peak means that the filter has diverged.
DIVERGENCE_RATIO = 1e4
#: NLMS never divides by less than this share of the taps' mean power, or a faint reference would give huge steps.
POWER_FLOOR = 1e-4
#: The taps' last power counts as zero if it is below this share of their present power. That is an amplitude ratio of
#: 1e-12, which is rounding error.
ROUNDING = 1e-24
#: RLS stops forgetting once the trace of its inverse correlation matrix, times the taps' mean power, reaches this.
#: Otherwise the matrix would grow without bound where the reference, such as a pure tone, leaves weights unexcited.
LARGEST_TRACE = 1e8


@register("adaptation")
class Adaptation(Step):
    """Moves an FIR filter's weights, from zero, so as to minimise the power of an error.

    With x the taps and e the error, `lms` is w += step·e·x, and so its step depends on the units. `nlms` divides
    that by the taps' power, and `rls` is recursive least squares. Those two wait until the taps are full, and don't
    depend on the units. In a gap, and while the taps are zero, the weights stay as they are.
    """

    inputs = (Port("taps", "frames"), Port("error"))
    outputs = (Port("weights", "frames"),)

    rule: Rule = "nlms"
    """How the weights move."""
    step: float = Field(0.01, gt=0)
    """For `lms` and `nlms`. A larger one follows changes faster, and distorts more."""
    window: Duration = Duration("0 s")
    """For `nlms`: how long the taps' power is averaged over. At 0 it is that of the present taps."""
    forgetting: float = Field(0.999, gt=0.5, le=1)
    """For `rls`: the forgetting factor, by which the weight of the past is multiplied at each sample."""
    per: Duration = Duration("1 sample")
    """The time that `step` and `forgetting` are stated for. A time makes it converge as fast at any rate."""
    estimate: Literal["subtracted", "added"] = "subtracted"
    """How the filter's output goes into the error."""

    def check_inputs(self, inputs: Inputs) -> None:
        if not self.per.number:
            raise BlockError("'per' must be above 0. Leave it out for a step at each sample.", "per")
        step = self.step / self._samples_per_step(float(inputs.rate))
        if self.rule == "nlms" and step >= 2:
            scaled = "" if step == self.step else f" per {self.per}, or {step:g} a sample"
            message = f"'step' is {self.step:g}{scaled}, and NLMS diverges from 2 on. Use a smaller one."
            raise BlockError(message, "step")

    def _samples_per_step(self, rate: float) -> float:
        # Rounding makes "1 sample" exactly 1 at any rate.
        return float(f"{self.per.seconds(rate) * rate:.12g}")

    def output_types(self, inputs: Inputs) -> Sequence[WireType]:
        return [inputs.main.but(unit=weights_unit(inputs["error"].unit, inputs["taps"].unit))]

    def constants(self, context: Context) -> tuple[float, ...]:
        sign = 1 if self.estimate == "subtracted" else -1
        newest_share = 1 / self.window.samples(context.rate, at_least=1)
        samples, span = self._samples_per_step(context.rate), max(lags_of(context.inputs.main)) + 1
        step, forgetting = self.step / samples, self.forgetting ** (1 / samples)
        return get_args(Rule).index(self.rule), sign, step, newest_share, forgetting, span

    def memory(self, context: Context) -> Memory:
        assert context.inputs.main.axis
        taps = len(context.inputs.main.axis.values)
        return np.zeros(taps), np.zeros((taps, taps) if self.rule == "rls" else (0, 0)), np.zeros(taps), np.zeros(9)

    def inspect(self, memory: Memory, context: Context) -> None:
        if sample := memory[-1][DIVERGED_AT]:
            culprit = f"'forgetting' {self.forgetting:g}" if self.rule == "rls" else f"'step' {self.step:g}"
            fix = {"lms": "Use a smaller step, or the rule 'nlms'", "nlms": "Use a smaller step", "rls": "Raise it"}
            message = f"the filter diverged at {context.time_at(sample):.6g} s, with {culprit}. {fix[self.rule]}"
            raise BlockError(f"{message}, and check that the estimate is {self.estimate}.", "step")

    @staticmethod
    def output(memory: Memory, constants: tuple[float, ...], taps: Samples, error: float) -> Samples:
        weights, inverse, gain, running = memory
        rule, sign, step, newest_share, forgetting, span = constants
        running[SAMPLES] += 1
        if abs(error) > running[PEAK_ERROR]:
            _watch_for_divergence(running, error, primary=error + sign * dot(weights, taps))
        if np.isnan(error) or running[DIVERGED_AT]:
            return weights
        if rule == LMS:
            _move(weights, taps, sign * step * error)
            return weights
        power = _power_if_filled(running, taps, span)
        if power and rule == NLMS:
            _move(weights, taps, sign * step * error / _normaliser(running, power, step, newest_share))
        elif power:
            _move(weights, _rls_gain(inverse, gain, taps, forgetting, running[MEAN_POWER]), sign * error)
        return weights


def _move(weights: Samples, direction: Samples, by: float) -> None:
    for tap in range(len(weights)):
        weights[tap] += by * direction[tap]


def _watch_for_divergence(running: Samples, error: float, primary: float) -> None:
    running[PEAK_ERROR] = abs(error)
    running[PEAK_PRIMARY] = max(running[PEAK_PRIMARY], abs(primary))
    if not abs(error) <= DIVERGENCE_RATIO * running[PEAK_PRIMARY] and not running[DIVERGED_AT]:
        running[DIVERGED_AT] = running[SAMPLES]


def _power_if_filled(running: Samples, taps: Samples, span: float) -> float:
    """The taps' power, or 0 until signal has filled the tap line, since a lone small sample would give huge weights."""
    power = dot(taps, taps)
    was_zero = running[LAST_POWER] <= ROUNDING * power
    running[LAST_POWER] = power
    if power > 0:
        running[FILLED] = 1 if was_zero else running[FILLED] + 1
    else:
        running[FILLED] = 0
    if running[FILLED] < span:
        return 0.0
    running[COUNTED] += 1
    running[MEAN_POWER] += (power - running[MEAN_POWER]) / running[COUNTED]
    return power


def _normaliser(running: Samples, power: float, step: float, newest_share: float) -> float:
    running[RECENT_POWER] += (power - running[RECENT_POWER]) * max(newest_share, 1 / running[COUNTED])
    # The average lags a sudden burst, so the present power also bounds the divisor, and no step can overshoot.
    return float(max(running[RECENT_POWER], min(step, 1.0) * power, POWER_FLOOR * running[MEAN_POWER]))


def _rls_gain(inverse: Samples, gain: Samples, taps: Samples, forgetting: float, mean_power: float) -> Samples:
    """Updates the inverse correlation matrix in place, and returns the gain vector."""
    count, trace = len(taps), 0.0
    for row in range(count):
        if inverse[row, row] == 0:  # on the first call, initialise the diagonal to 1 / (mean power per tap)
            inverse[row, row] = count / mean_power
        gain[row] = dot(inverse[row], taps)
        trace += inverse[row, row] * mean_power
    kept = forgetting if trace < LARGEST_TRACE else 1.0
    scale = 1 / (kept + dot(gain, taps))
    for row in range(count):
        for column in range(count):
            inverse[row, column] = (inverse[row, column] - gain[row] * gain[column] * scale) / kept
    gain *= scale
    return gain
