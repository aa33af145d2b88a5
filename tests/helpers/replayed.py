"""The real recording, replayed through LSL into a live run, with the sender killed and restarted on the way."""

import json
import signal
import time

import numpy as np

import sigloom
from helpers import run_block
from helpers.live_graphs import recorded

#: The seconds after the start and after the gap in which nothing is scored, since the graph may be learning.
SETTLING, RESETTLING = 5, 1


def replay_with_a_restart(network, data, graph, killed_at, more):
    """Kills the sender after `killed_at` seconds, and has a new one play `more`. Gives how soon each was told."""
    replay = ("replay", data / "resp_emg" / "resurf_dash_EMG.Poly5", "--name", "Amp")
    sender = network.sigloom(*replay, "--wait")
    sender.wait_for("Bip2")
    live = network.sigloom("live", graph, "--in", "emg=lsl:Amp:Bip2", "--out", "live")
    live.wait_for(" lag ")
    time.sleep(killed_at)
    sender.process.kill()
    killed = time.monotonic()
    live.wait_for("has sent nothing")
    missed = time.monotonic() - killed
    sender = network.sigloom(*replay, "--from", killed_at + 3, "--to", killed_at + 3 + more)
    sender.wait_for("Bip2")
    restarted = time.monotonic()
    live.wait_for("is back")
    found = time.monotonic() - restarted
    sender.finish()
    live.process.send_signal(signal.SIGINT)
    live.finish()
    return missed, found, json.loads((network.folder / "live" / "run.json").read_text())


def sent_parts(raw, source):
    """Each unbroken part of `raw`: its start and end, and how much later it lies in `source`, which it must equal."""
    edges = np.flatnonzero(np.diff(np.isfinite(raw.data[:, 0]), prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2):
        part = raw.data[start:stop, 0]
        [first] = [at for at in np.flatnonzero(source == part[0]) if np.array_equal(source[at : at + len(part)], part)]
        yield tuple(np.array([start, stop, first - start]) / float(raw.rate))


def scores(folder, data):
    """For beats and for onsets: how many were true, how many of those were found, and how many were invented.

    The truth is what the run never saw: the ECG lead, and the starts of the ventilator's inspirations.
    """
    emg, ventilator = (sigloom.read(data / "resp_emg" / f"resurf_dash_{name}.Poly5") for name in ("EMG", "Draeger"))
    flow = ventilator["F"]
    rises = flow.times[np.flatnonzero(np.diff((flow.data > 0.3 * flow.data.max()).astype(int)) > 0)]
    truths = {
        "beats": (run_block("pan_tompkins", {"signal": emg["Bip1"]})["beats"].times, 0.075),
        "onsets": (rises[np.diff(rises, prepend=-np.inf) > 1], 0.5),
    }
    parts = list(sent_parts(recorded(folder, "input.emg"), emg["Bip2"].data))
    counts = {name: np.zeros(3, int) for name in truths}
    for name, (truth, tolerance) in truths.items():
        given = sigloom.read_events(folder / f"{name}.csv").times
        for number, (start, end, shift) in enumerate(parts):
            since, until = start + (RESETTLING if number else SETTLING), end - 0.5
            is_near = np.abs(truth[:, None] - shift - given) < tolerance
            true, ours = ((since < times) & (times < until) for times in (truth - shift, given))
            found = is_near.any(axis=1) & true
            repeats = np.sum(is_near[found].sum(axis=1) - 1)
            counts[name] += true.sum(), found.sum(), np.sum(ours & ~is_near.any(axis=0)) + repeats
    return parts, counts
