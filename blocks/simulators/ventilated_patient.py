"""A patient on a ventilator. The constants are plausible values for an adult, and are not fitted to data."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from sigloom.blocks.simulators.simulator import Simulator, check_pace
from sigloom.runtime.contract.block import Context, Port
from sigloom.runtime.contract.registry import register
from sigloom.runtime.data.chunks import Marks, Samples
from sigloom.runtime.data.errors import BlockError
from sigloom.runtime.data.quantities import Duration, Level, Rate, Ratio
from sigloom.runtime.data.wires import WireType

#: For each thing that may happen in a breath: the muscles' pressure and their time, against an ordinary effort's.
PLANS = {
    "usual": (1, 1),
    "weak": (0, 0.7),
    "long": (4.5, 2.8),
    "occluded": (1.6, 1.1),
    "auto": (0, 0),
    "reverse": (1, 0.8),
    "forced": (1, 1),
}
#: The share of the breathing period that an ordinary effort lasts, and the seconds in which the muscles relax.
DUTY, RELAXING = 0.25, 0.2
#: The resistance of the circuit in cmH2O·s/L between cycles: to air drawn in, and to air let out.
DEMAND_VALVE, EXHALATION_VALVE = 20, 2.5
#: The fall of pressure in cmH2O that triggers a cycle, and the seconds after a cycle in which it doesn't.
TRIGGER, LOCKOUT = 1.5, 0.25
#: Pressure support ends at this share of the peak flow. A volume-controlled cycle ends in a pause of this share of it.
CYCLING, PAUSE = 0.25, 0.2
#: The chest wall's elastance in cmH2O/L, and the oesophageal and gastric pressures at rest in cmH2O.
CHEST_WALL, OESOPHAGEAL, GASTRIC = 5, 4, 9
SPANS = {"onset": "s", "offset": "s", "kind": ""}


@register("ventilated_patient")
class VentilatedPatient(Simulator):
    """Simulates a lung of one compartment, its muscles, and a ventilator that they trigger by pressure.

    Some efforts are weak, long or occluded, some cycles start by themselves or before the effort, and some expirations
    are forced. `drive` is the inspiratory muscles' pressure over an ordinary effort's. The tables `efforts` and
    `cycles` say what truly happened. The signals have no noise.
    """

    outputs = (
        *map(Port, ("flow", "pressure", "oesophageal", "gastric", "drive")),
        Port("efforts", "table", columns=SPANS),
        Port("cycles", "table", columns=SPANS | {"tidal_volume": "mL"}),
    )

    rate: Rate = Rate("100 Hz")
    """The sampling rate."""
    mode: Literal["support", "pressure", "volume", "none"] = "support"
    """`support` ends a cycle by the flow, and the next two by time. With `none`, the patient breathes alone."""
    pace: Rate = Rate("17 /min")
    """The mean rate of breathing."""
    peep: Level = Level("6 cmH2O")
    """The pressure that the ventilator keeps between cycles."""
    support: Level = Level("10 cmH2O")
    """The pressure above the PEEP. A volume-controlled cycle gives the volume that this would hold in the lungs."""
    rise: Duration = Duration("60 ms")
    """The time constant of the ventilator's pressure."""
    effort: Level = Level("7 cmH2O")
    """The muscles' peak pressure in an ordinary effort."""
    resistance: Annotated[float, Field(ge=1, le=1000)] = 12
    """Of the airways, in cmH2O·s/L."""
    elastance: Annotated[float, Field(ge=1, le=2000)] = 22
    """Of the lungs and the chest wall together, in cmH2O/L."""
    unusual: Ratio = Ratio("40 %")
    """The share of breaths that are not ordinary."""

    def wires(self, signal: WireType) -> list[WireType]:
        check_pace(self.pace, 4, 60)
        if self.unusual.factor > 1 or self.rate.hz < 25:
            raise BlockError("'unusual' is at most 100 %, and 'rate' at least 25 Hz.")
        if self.resistance / self.elastance < 1 / self.rate.hz:
            raise BlockError("the lungs' time constant, resistance over elastance, is under a sample. Raise the rate.")
        units = ("L/min", "cmH2O", "cmH2O", "cmH2O", "")
        return [*(signal.but(unit=unit) for unit in units), *(port.output_type(signal) for port in self.outputs[5:])]

    def generate(self, context: Context) -> Iterator[tuple[Any, ...]]:
        random, done, end, lungs = context.random(), 0, self.end(context), _Lungs(self)
        unusual = ["forced"] if self.mode == "none" else list(PLANS)[1:]
        while done < end:
            plan = str(random.choice(unusual)) if random.random() < self.unusual.factor else "usual"
            *signals, efforts, cycles = lungs.breath(plan, random.uniform(0.85, 1.15, 3), done)
            yield tuple(each[: end - done] for each in (*signals, efforts, cycles))
            done += len(efforts)


class _Lungs:
    """The volume in litres and the airway's pressure above the PEEP, which one breath hands to the next."""

    def __init__(self, patient: VentilatedPatient) -> None:
        self._patient, self._step = patient, 1 / patient.rate.hz
        self._period = 1 / patient.pace.hz
        self._volume = self._pressure = 0.0

    def breath(self, plan: str, factors: Samples, first: int) -> tuple[Any, ...]:
        patient, usual = self._patient, self._patient.effort.to("cmH2O")
        size, length = np.array(PLANS[plan]) * (usual, DUTY * self._period) * factors[:2]
        if plan == "weak":  # too weak to trigger
            size = 0.8 * TRIGGER * (1 + patient.resistance / DEMAND_VALVE)
        # Each breath starts and ends at rest, so that all its rows lie within it.
        onset = (0.25 + 0.1 * (plan == "reverse")) * self._period
        seconds = self._period * factors[2] + 1.2 * length * (plan == "long")
        times = np.arange(round(seconds / self._step)) * self._step
        drive = size * _effort(times - onset, length) if size else np.zeros(len(times))
        forcing = 0.15 * self._period
        push = 0.6 * usual * (plan == "forced") * _effort(times - onset - length - forcing, forcing)
        shut = (times > onset - 0.1) & (times < onset + length + 2 * RELAXING) & (plan == "occluded")
        fires = round(0.25 * self._period / self._step) if plan in ("auto", "reverse") else -1
        flow, pressure, volume, cycles = self._ventilated(drive - push, shut, fires)
        oesophageal = OESOPHAGEAL + CHEST_WALL * volume - drive + push
        gastric = GASTRIC + 2 * volume + 0.25 * drive + push
        signals = (60 * flow, patient.peep.to("cmH2O") + pressure, oesophageal, gastric, drive / usual)
        edges = np.round(np.array([onset, onset + length + RELAXING]) / self._step).astype(int)
        if patient.mode == "none":
            cycles = [(edges[0], int(volume.argmax()))]
        asked = [edges[0] <= start <= edges[1] and size > 0 for start, _ in cycles]
        kind = plan if plan in ("occluded", "reverse") else ("ineffective", "triggered", "double")[min(sum(asked), 2)]
        kinds = ["triggered" if each else "auto" for each in asked]
        volumes = [1000 * flow[start:stop].clip(0).sum() * self._step for start, stop in cycles]
        efforts = self._table([tuple(edges)] if size else [], first, len(times), kind=[kind])
        return *signals, efforts, self._table(cycles, first, len(times), kind=kinds, tidal_volume=volumes)

    def _table(self, spans: list[tuple[int, int]], first: int, length: int, **more: list[Any]) -> Marks:
        if not spans:
            return Marks(length)
        starts, stops = np.array(spans).T
        times = {"onset": (first + starts) * self._step, "offset": (first + stops) * self._step}
        return Marks(length, starts, times | {name: np.array(values) for name, values in more.items()})

    def _ventilated(
        self, muscles: Samples, shut: Samples, fires: int
    ) -> tuple[Samples, Samples, Samples, list[tuple[int, int]]]:
        """The flow in L/s, the pressure, the volume, and each cycle's start and stop."""
        patient, step, support = self._patient, self._step, self._patient.support.to("cmH2O")
        approach, settle = (1 - np.exp(-step / max(time, 1e-9)) for time in (patient.rise.seconds(1 / step), 0.03))
        longest = 1.1 * DUTY * self._period / step
        filling = (1 - PAUSE) * longest
        flow, pressure, volume = np.zeros((3, len(muscles)))
        cycles, start = list[tuple[int, int]](), None
        for n, muscle in enumerate(muscles.tolist()):
            pull = muscle - patient.elastance * self._volume
            if shut[n]:
                self._pressure = -pull
            elif patient.mode == "none":
                self._pressure = 0
            elif start is None:
                valve = DEMAND_VALVE if self._pressure + pull > 0 else EXHALATION_VALVE
                self._pressure += settle * (-pull * valve / (valve + patient.resistance) - self._pressure)
                is_ready = not cycles or n - cycles[-1][1] > LOCKOUT / step
                start = n if n == fires or (is_ready and self._pressure < -TRIGGER) else None
            elif patient.mode == "volume":
                wanted = support / patient.elastance / (filling * step) * (n - start < filling)
                self._pressure = patient.resistance * (flow[n - 1] + approach * (wanted - flow[n - 1])) - pull
            else:
                self._pressure += approach * (support - self._pressure)
            flow[n], pressure[n], volume[n] = (self._pressure + pull) / patient.resistance, self._pressure, self._volume
            self._volume += flow[n] * step
            if start is not None and n > start:
                has_slowed = n - start > 0.2 / step and flow[n] < CYCLING * flow[start:n].max()
                if (has_slowed and patient.mode == "support") or n - start >= longest:
                    cycles.append((start, n))
                    start = None
        return flow, pressure, volume, cycles


def _effort(times: Samples, length: float) -> Samples:
    """A quarter sine up to 1 at `length`, and then a quarter cosine down."""
    rising, falling = np.clip(times / length, 0, 1), np.clip((times - length) / RELAXING, 0, 1)
    return np.asarray(np.sin(np.pi / 2 * rising) * (1 - np.sin(np.pi / 2 * falling)))
