from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from sigloom.blocks.ventilation.rows import Extending, median, samples_at, smoothed, table, usual_peak, with_values
from sigloom.runtime.contract.block import Context, Inputs, Port
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Array, Marks, Samples

#: The PEEP is taken over at most this many seconds before a cycle, and is the median of this many cycles.
END_OF_EXPIRATION, PEEP_CYCLES = 1.5, 5
#: The seconds before a cycle in which a patient's pull on the pressure is sought.
TRIGGERING = 0.15
#: The seconds after cycling off in which air still goes in while the valves change over. An empirical choice.
CLOSING = 0.06
#: After a longer pause, in seconds, a cycle has no expiratory time or rate. Neighbours are only seen this far.
LONGEST_PAUSE = 20
#: In litres, about a tall adult's vital capacity.
LARGEST_BREATH = 6


@register("measure_cycles")
class MeasureCycles(Extending):
    """Adds to each cycle its volumes, its times, and the ventilator's pressures.

    `tidal_volume` is the air that went in from `onset` until 60 ms after `offset`, and `expired_volume` what came out
    until the next cycle. Each is integrated by itself, so nothing drifts. `expiratory_time` and `rate` run to the next
    cycle too.

    `peep` is the median pressure late in the expiration before, as the median of five cycles. `trigger_drop` is how far
    below it the pressure was just before the cycle.
    """

    inputs = (table("cycles"), Port("flow"), Port("pressure", optional=True))
    outputs = (table("cycles"),)

    def added(self, inputs: Inputs) -> dict[str, str]:
        return {
            **dict.fromkeys(("tidal_volume", "expired_volume"), "mL"),
            "peak_flow": "L/min",
            **dict.fromkeys(("inspiratory_time", "expiratory_time"), "s"),
            "rate": "/min",
            "minute_ventilation": "L/min",
            **dict.fromkeys(("peep", "peak_pressure", "trigger_drop"), "cmH2O"),
        }

    def work(
        self, context: Context, start: int, cycles: Marks, flow: Samples, pressure: Samples | None = None
    ) -> Marks:
        if not len(cycles.index):
            return cycles
        rate, pressure = context.rate, np.full(len(flow), np.nan) if pressure is None else pressure
        firsts, stops = (samples_at(cycles, name, start, rate) for name in ("onset", "offset"))
        ends = np.r_[firsts[1:], len(flow)]
        inspired = _each(np.sum, flow.clip(0), firsts, np.minimum(stops + round(CLOSING * rate), ends)) / rate
        expired = _each(np.sum, (-flow).clip(0), stops, ends) / rate
        # A gap may hide a cycle, so the time to the next one that was seen is not known to be this one's.
        has_next = (ends < len(flow)) & (ends - stops <= LONGEST_PAUSE * rate) & ~np.isnan(inspired + expired)
        period = np.where(has_next & (ends > firsts), (ends - firsts) / rate, np.nan)
        peep = _peep(flow, pressure, firsts, np.r_[0, stops[:-1]], rate)
        lowest = _each(np.min, smoothed(pressure, rate), (firsts - round(TRIGGERING * rate)).clip(0), firsts + 1)
        if median(inspired) > LARGEST_BREATH:
            context.warn(f"the usual breath is over {LARGEST_BREATH} L. Unless that is meant, check the flow's unit.")
        values = {
            "tidal_volume": 1000 * inspired,
            "expired_volume": np.where(has_next, 1000 * expired, np.nan),
            "peak_flow": 60 * _each(np.max, flow, firsts, stops),
            "inspiratory_time": np.where(stops > firsts, (stops - firsts) / rate, np.nan),
            "expiratory_time": period - (stops - firsts) / rate,
            "rate": 60 / period,
            "minute_ventilation": 60 * inspired / period,
            "peep": peep,
            "peak_pressure": _each(np.max, pressure, firsts, stops),
            "trigger_drop": np.maximum(peep - lowest, 0),
        }
        return with_values(cycles, values)


def _each(measure: Callable[[Samples], Any], signal: Samples, firsts: Array, stops: Array) -> Samples:
    return np.array([measure(signal[a:b]) if b > a >= 0 else np.nan for a, b in zip(firsts, stops, strict=True)])


def _peep(flow: Samples, pressure: Samples, firsts: Array, earlier_stops: Array, rate: float) -> Samples:
    """Samples with inward flow are left out, since there the patient is already pulling."""
    resting = np.where(flow < 0.03 * usual_peak(flow) + max(median(flow), 0), pressure, np.nan)
    late = np.maximum((firsts + earlier_stops) // 2, firsts - round(END_OF_EXPIRATION * rate))
    own, side = _each(median, resting, late, firsts), PEEP_CYCLES // 2
    return np.array([median(own[max(0, number - side) : number + side + 1]) for number in range(len(own))])
