"""The figures of docs/speed.md: time beside the peers, scaling, memory and start-up. Run it on an idle machine."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Iterator
from functools import partial, reduce
from pathlib import Path

import numba
import numpy as np
import peers
from common import print_machine, print_table
from scipy import ndimage, signal
from speed_processes import beside_release, lengths, long_loop, start_up
from speed_races import FIG3, RATE, RECIPE, Race, chest, grid, in_turn

import sigloom
from sigloom import Signal

TAPS, STEP = 21, 0.001
FILTERS = """
inputs: {x: signal}
blocks:
  a: {use: highpass, cutoff: 20 Hz}
  b: {use: lowpass, cutoff: 450 Hz}
  c: {use: notch, freq: 50 Hz, width: 2 Hz}
  d: {use: notch, freq: 150 Hz, width: 2 Hz}
  e: {use: bandpass, low: 30 Hz, high: 300 Hz}
chain: {from: x, through: [a, b, c, d, e]}
outputs: {y: chain}
"""
GENERAL_BLOCKS = """
inputs: {x: signal}
blocks:
  a: {use: gain, factor: 2}
  b: {use: highpass, cutoff: 20 Hz}
  c: {use: clip, low: -500, high: 500}
  d: {use: formula, expression: a * a}
  e: {use: lowpass, cutoff: 10 Hz}
  f: {use: rectify}
  g: {use: formula, expression: sqrt(a)}
  h: {use: delay, by: 10 samples}
  i: {use: moving_mean, window: 101 samples}
  j: {use: gain, factor: 0.5}
chain: {from: x, through: [a, b, c, d, e, f, g, h, i, j]}
outputs: {y: chain}
"""


@numba.njit
def lms_by_hand(primary: np.ndarray, reference: np.ndarray) -> np.ndarray:
    history, weights, error = np.append(np.zeros(TAPS - 1), reference), np.zeros(TAPS), primary.copy()
    for n in range(len(primary)):
        left = primary[n]
        for tap in range(TAPS):
            left -= weights[tap] * history[n + tap]
        for tap in range(TAPS):
            weights[tap] += STEP * left * history[n + tap]
        error[n] = left
    return error


def general_blocks_by_hand(x: np.ndarray) -> np.ndarray:
    high, low = (signal.butter(4, *band, fs=RATE, output="sos") for band in ((20, "high"), (10, "low")))
    size = np.sqrt(np.abs(signal.sosfilt(low, np.clip(signal.sosfilt(high, 2 * x), -500, 500) ** 2)))
    return 0.5 * ndimage.uniform_filter1d(np.r_[np.zeros(10), size[:-10]], 101)


def ecg_removal() -> Iterator[Race]:
    emg = chest(10)
    eight = Signal(np.column_stack([chest(10, seed).data for seed in range(8)]), RATE)
    one_pass = partial(signal.sosfilt, signal.butter(4, 20, "high", fs=RATE, output="sos"), emg.data)

    def resurfemg(**options: int) -> None:
        peers.resurfemg(emg.data, RATE, **options).envelope()

    for name, rival, options in ((FIG3, "fastest gating", {"fill_method": 1}), (RECIPE, "defaults", {})):
        on_one, on_eight = (partial(sigloom.load(name).run, {"emg": each}) for each in (emg, eight))
        yield f"`{name}`, ReSurfEMG's {rival}", *in_turn(on_one, partial(resurfemg, **options))
        yield f"`{name}`, one pass of `sosfilt`", *in_turn(on_one, one_pass)
        yield f"`{name}` on 8 channels, on 1", *in_turn(on_eight, on_one)


def everyday_recipes() -> Iterator[Race]:
    """The EMG is short, since NeuroKit2 takes seconds for each minute of it."""
    import neurokit2 as nk

    limb = sigloom.load("examples/limb_emg_bursts").set({"effort.duration": "1 min", "hum.duration": "1 min"})
    heart = sigloom.load("examples/marked_heartbeats").set({"heart.duration": "10 min", "heart.rate": "1 kHz"})
    emg, ecg = limb.run(seed=0)["emg"], heart.run(seed=0)["ecg"]

    def onsets() -> None:
        clean = nk.emg_clean(emg.data, sampling_rate=int(emg.rate))
        nk.emg_activation(nk.emg_amplitude(clean), sampling_rate=int(emg.rate))

    def heart_rate() -> None:
        rate = int(ecg.rate)
        beats = nk.ecg_peaks(nk.ecg_clean(ecg.data, rate), rate)[1]
        nk.signal_rate(beats, rate, desired_length=len(ecg))
        nk.hrv_time(beats, rate)

    for name, inputs, theirs in (("muscle_onsets", {"emg": emg}, onsets), ("heart_rate", {"ecg": ecg}, heart_rate)):
        ours = partial(sigloom.load(f"recipes/{name}").run, inputs)
        yield f"`recipes/{name}`, NeuroKit2's same job", *in_turn(ours, theirs)


def feedback() -> Iterator[Race]:
    from padasip import filters, input_from_history

    reference, floor = np.random.default_rng(0).standard_normal((2, 2_000_000))
    primary = 0.5 * reference + 0.1 * floor
    graph = sigloom.load("parts/lms").set({"taps": TAPS, "step": STEP, "rule": "lms"})
    wired = partial(graph.run, {"primary": Signal(primary, RATE), "reference": Signal(reference, RATE)})
    np.testing.assert_allclose(wired()["clean"].data, lms_by_hand(primary, reference), atol=1e-9)
    yield "`parts/lms`, a hand-written numba loop", *in_turn(wired, lambda: lms_by_hand(primary, reference))
    lines = input_from_history(reference[:100_000], TAPS)
    ours, theirs = in_turn(wired, lambda: filters.FilterLMS(TAPS, mu=STEP).run(primary[: len(lines)], lines))
    yield "`parts/lms`, padasip (timed on a twentieth)", ours, theirs * len(primary) / len(lines)


def chains(scratch: Path) -> Iterator[Race]:
    (scratch / "filters.yaml").write_text(FILTERS)
    (scratch / "general.yaml").write_text(GENERAL_BLOCKS)
    filters, general = (sigloom.load(scratch / name) for name in ("filters.yaml", "general.yaml"))
    designs = [
        signal.butter(4, *band, fs=RATE, output="sos") for band in ((20, "high"), (450, "low"), ([30, 300], "band"))
    ]
    designs += [signal.tf2sos(*signal.iirnotch(hum, hum / 2, RATE)) for hum in (50, 150)]
    for emg in (grid(10, 1), grid(2, 64)):
        rows = np.ascontiguousarray(emg.data.T)  # the layout in which scipy is fastest
        by_scipy = partial(reduce, lambda samples, sections: signal.sosfilt(sections, samples), designs, rows)
        ours = partial(filters.run, {"x": Signal(rows.T, RATE)})
        yield f"Five filters on {len(rows)} channel(s), five `sosfilt` calls", *in_turn(ours, by_scipy)
    emg = chest(10)
    ours, by_hand = partial(general.run, {"x": emg}), partial(general_blocks_by_hand, emg.data)
    np.testing.assert_allclose(ours()["y"].data[5 * RATE : -RATE], by_hand()[5 * RATE : -RATE], rtol=1e-6)
    yield "Ten general blocks, the same in numpy and scipy", *in_turn(ours, by_hand)


def live() -> Race:
    stream, emg = sigloom.load(FIG3).stream(RATE), chest(3)
    start = time.perf_counter()
    for chunk in emg.data.reshape(-1, RATE // 50):
        stream.push(chunk)
    stream.close()
    return "`ecg_gating/fig3` in 20 ms pushes, real time", time.perf_counter() - start, emg.duration


if __name__ == "__main__":
    peers.require("resurfemg", "padasip", "neurokit2")
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        races = [*ecg_removal(), *everyday_recipes(), *feedback(), *chains(scratch), live()]
        races += [*beside_release(scratch), *start_up(scratch), long_loop(scratch)]
        rows = [
            (name, f"{a:.3g}", f"{b:.3g}", f"{b / a:.3g}× as fast" if a < b else f"{a / b:.3g}× the time")
            for name, a, b in races
        ]
        print_table("Best of five, side by side", ["This, beside that", "This, s", "That, s", "Ratio"], rows)
        lengths(scratch)
