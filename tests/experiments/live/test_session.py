"""`sigloom live` on a file, and its faults. Nothing here loads pylsl."""

import errno
import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing
from functools import partial
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers.live_graphs import GRAPH, assert_same_results, bursts, recorded, table
from helpers.network import Programs

import sigloom
from sigloom.cli.arguments import edited_circuit
from sigloom.experiments.live.session import run
from sigloom.experiments.live.session.playback import Playback
from sigloom.experiments.live.session.status import Meter
from sigloom.formats.writers import growing

pytestmark = pytest.mark.usefixtures("files")
LIVE = ("live", "g.yaml", "a.npz", "--in", "emg=*", "--out", "live")


@pytest.fixture
def files(own_folder):
    Path("g.yaml").write_text(GRAPH)
    emg = bursts(60, channels=2)
    emg[600:640, 1] = np.nan
    sigloom.write(sigloom.Signal(emg, 1000, "uV", ["left", "right"]), "a.npz")
    return emg


@pytest.mark.slow
def test_a_file_is_played_at_its_pace_and_its_recording_gives_the_same_offline(files, sigloom_says):
    sigloom.write(sigloom.Signal(np.arange(6000.0), 100, "L/s", ["flow"]), "flow.csv")
    Path("marks.csv").write_text("time,label\n0.1234,go\n0.9,stop\n30,never\n")
    start = time.monotonic()
    sigloom_says(*LIVE, "--in", "flow=flow.csv", "--in", "marks=marks.csv", "--for", "1.3s")
    assert time.monotonic() - start > 1.3
    live = Path("live")
    np.testing.assert_array_equal(recorded(live, "input.emg").data, files[:1300])
    assert table(live / "input.marks.csv")["label"].tolist() == ["go", "stop"]
    np.testing.assert_allclose(table(live / "onsets.csv")["time [s]"], np.repeat([0.25, 0.75, 1.25], 2), atol=0.02)
    inputs = [word for port in ("emg", "flow", "marks") for word in ("--in", f"{port}=live/input.{port}.csv:*")]
    sigloom_says("run", "g.yaml", *inputs, "--out", "offline")
    assert_same_results(live, Path("offline"), ["clean", "active", "bursts", "onsets", "peak", "doubled", "cued"])
    assert table(live / "cued.csv")["cued"].sum() == 200
    record = json.loads((live / "run.json").read_text())
    assert (record["live"]["seconds"], "unfinished" in record) == (1.3, False)
    assert [text for text in record["warnings"] if "'emg'" in text and "missing" in text]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_a_run_that_is_stopped_keeps_all_but_its_last_second(files, tmp_path, how):
    with closing(Programs(tmp_path)) as programs:
        program = programs.sigloom(*LIVE)
        program.wait_for(" lag ")
        seen, since = float(program.printed.split(" s  lag ")[0].split()[-1]), time.monotonic()
        time.sleep(1.5)
        reached = seen + time.monotonic() - since
        program.process.send_signal(getattr(signal, how))
        program.finish(0 if how == "SIGINT" else -signal.SIGKILL)
    live = tmp_path / "live"
    raw, clean = recorded(live, "input.emg"), recorded(live, "clean")
    assert min(raw.duration, clean.duration) > reached - (0.1 if how == "SIGINT" else 1)
    np.testing.assert_array_equal(raw.data, files[: len(raw)])
    offline, shared = sigloom.load("g.yaml").run({"emg": raw}), min(len(raw), len(clean))
    np.testing.assert_allclose(clean.data[:shared], offline["clean"].data[:shared], atol=1e-9)
    onsets = sigloom.read_events(live / "onsets.csv").times
    assert len(onsets) >= 4
    np.testing.assert_allclose(onsets, offline["onsets"].times[: len(onsets)])
    assert json.loads((live / "run.json").read_text()).get("unfinished", False) == (how == "SIGKILL")


@pytest.mark.parametrize(
    ("written", "times"),
    [
        ("time [s]\n", []),
        ("time [s]\n1.5\n2.25\n", [1.5, 2.25]),
        ("time [s],label\n1.5,go\n2.25,rest\n3.", [1.5, 2.25]),
    ],
)
def test_events_open_though_a_power_cut_left_zeros_for_their_last_rows(written, times):
    Path("beats.csv").write_bytes(written.encode() + bytes(300))
    events = sigloom.read_events("beats.csv")
    assert events.times.tolist() == times
    assert events.warnings


def test_a_recording_is_never_replaced(sigloom_says):
    sigloom_says(*LIVE, "--for", "0.1")
    before = {file: file.read_bytes() for file in Path("live").iterdir()}
    assert "a live run replaces nothing" in sigloom_says(*LIVE, status=2)
    sigloom_says("run", *LIVE[1:], status=2)
    assert {file: file.read_bytes() for file in Path("live").iterdir()} == before
    for _ in range(2):
        sigloom_says(*LIVE[:-2], "--for", "0.1")
    assert sorted(folder.name for folder in Path("out").iterdir()) == ["g-live", "g-live-2"]


def test_a_full_disk_is_told_of_at_once_and_the_run_goes_on(sigloom_says, monkeypatch):
    def force_to_disk(file):
        if file.stat().st_size > 1000:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(growing, "force_to_disk", force_to_disk)
    printed = sigloom_says(*LIVE, "--for", "0.9", status=2)
    assert printed.index("The recording has stopped") < printed.rindex("Input 'emg'")  # its gap, at 0.6 s
    assert "is incomplete: No space left on device" in printed


@pytest.mark.slow
def test_a_graph_that_is_too_slow_says_so_and_its_input_is_still_recorded(files, sigloom_says, monkeypatch):
    push = run.Stream.push
    monkeypatch.setattr(run.Stream, "push", lambda *arguments: time.sleep(0.5) or push(*arguments))
    monkeypatch.setattr(run, "MOST_BACKLOG", 2.0)
    printed = sigloom_says(*LIVE, status=2)
    assert "can't keep up" in printed
    assert "The run was stopped" in printed
    assert recorded(Path("live"), "input.emg").duration > recorded(Path("live"), "clean").duration + 1.9


@pytest.mark.parametrize(
    ("backlog", "is_behind"), [(lambda t: 0.3 * t, True), (lambda t: 3.0, True), (lambda t: (t > 2) * (9 - t), False)]
)
def test_only_a_backlog_that_does_not_shrink_means_a_slow_machine(backlog, is_behind):
    meter, said = Meter(0.0), []
    for start in np.arange(0, 8, 0.1):
        meter.add_turn(start, start + 0.025, backlog(start), lag=0.1 + (start < 1))
        said.append(meter.is_behind)
    assert any(said) == said[-1] == is_behind
    assert (meter.load, meter.lag, meter.most_lag) == pytest.approx((0.25, 0.1, 1.1))


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("live g.yaml", "needs a signal"),
        ("live g.yaml --in emg=Amp:EMG", "--in emg=lsl:Amp:EMG"),
        ("run g.yaml --in emg=lsl:Amp:*", "'sigloom live'"),
        ("run g.yaml a.npz --in emg=left --in marks=lsl:Cues", "'sigloom live'"),
        ("run g.yaml lsl:Amp", "'sigloom live'"),
        ("live g.yaml lsl:Amp", "--in emg=lsl:Amp"),
        ("live g.yaml --in emg=lsl:", "names no stream"),
        ("live g.yaml --in egm=lsl:Amp", "Did you mean 'emg'"),
        ("live g.yaml --in flow=lsl:Amp", "needs its input 'emg' too"),
        ("live g.yaml a.npz --in emg=left --in flow=lsl:Amp", "no time in common"),
        ("live g.yaml --in emg=lsl:Amp --rate 100", "is for reading a file"),
        ("live g.yaml a.npz --in emg=left --for 0", "no time to run for"),
        ("live g.yaml a.npz --in emg=left --for soon", "not a time"),
        ("info lsl: --from 3", "is for reading a file"),
        ("live g.yaml --in emg=lsl:Amp", "sigloom[live]"),
        ("live g.yaml a.npz --in emg=left --publish", "sigloom[live]"),
        ("replay a.npz", "sigloom[live]"),
        ("info lsl:", "sigloom[live]"),
    ],
)
def test_a_faulty_command_names_its_cause(words, said, sigloom_says, monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)  # as if it weren't installed
    assert said in sigloom_says(*words.split(), status=2)
    assert not Path("out").exists()


@pytest.mark.parametrize("rate", [1, 10, 100, 2048])
def test_markers_on_time_all_reach_the_graph_whatever_the_rate_of_a_second_signal(rate):
    Path("m.yaml").write_text(
        "inputs: {emg: signal, flow: signal, marks: events}\noutputs: {e: emg, f: flow, m: marks}"
    )
    times = np.arange(5, 1700, 7) / 1000
    values = {
        "emg": sigloom.Signal(np.arange(2000.0), 1000),
        "flow": sigloom.Signal(np.arange(2.0 * rate), rate),
        "marks": sigloom.Events.at(times, 1000),
    }
    source = Playback(values, partial(next, count(0, 0.0123)), duration=1.7)
    live, told = run.LiveRun(edited_circuit("m.yaml", None, None, None), source, {}), []
    live.open(Path())
    live.run(lambda: False, lambda status: None, told.extend)
    np.testing.assert_allclose(table("m.csv")["time [s]"], times)
    assert (len(table("f.csv")), told) == (round(1.7 * rate), [])


@pytest.mark.parametrize("returns", [True, False])
def test_a_stalled_disk_is_told_of_and_in_the_end_given_up(returns, files, sigloom_says, monkeypatch):
    released = threading.Event()

    def force_to_disk(file):
        if threading.current_thread().name == "recording" and not released.wait(0.4 if returns else 30):
            released.set()

    monkeypatch.setattr(growing, "force_to_disk", force_to_disk)
    monkeypatch.setattr(growing, "SAVE_EVERY", 0.02)
    monkeypatch.setattr(growing, "LONGEST_DELAY", 30 if returns else 0.4)
    monkeypatch.setattr(run, "LATE_RECORDING", 0.2)
    printed = sigloom_says(*LIVE, "--for", "1", status=0 if returns else 2)
    assert "The disk is slow" in printed
    if returns:
        np.testing.assert_array_equal(recorded(Path("live"), "input.emg").data, files[:1000])
    else:
        assert not released.is_set()
        assert "is incomplete: the disk fell over 0.4 s behind" in printed
    released.set()
    for thread in threading.enumerate():  # it writes by relative paths, so it must end in this folder
        if thread.name == "recording":
            thread.join()


def test_a_suspended_process_does_not_blame_the_disk(monkeypatch):
    now, released = [0.0], threading.Event()
    monkeypatch.setattr(growing, "time", SimpleNamespace(monotonic=lambda: now[0]))
    with closing(growing.GrowingFiles([])) as files:
        files.do_soon(released.wait)
        now[0] += 3600
        delay = files.delay
        released.set()
    assert (delay < run.LATE_RECORDING, files.failure) == (True, None)


def test_a_recording_that_ends_in_a_gap_has_short_times_in_its_notes_and_no_doubt_of_its_rate(sigloom_says):
    sigloom.write(sigloom.Signal(np.where(np.arange(600) < 101, bursts(0.6)[:, 0], np.nan), 2048, "uV"), "cut.npz")
    assert "from 0.0493 s" in sigloom_says("live", "g.yaml", "cut.npz", "--out", "live")
    assert "end early" not in sigloom_says("info", "live/input.emg.csv")


def test_the_help_says_where_times_count_from(sigloom_says):
    assert "Results keep" in " ".join(sigloom_says("run", "--help").split())
    assert "Results keep" not in " ".join(sigloom_says("live", "--help").split())


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such terminals")
@pytest.mark.parametrize("is_told", [True, False])
def test_a_run_whose_terminal_closes_ends_well(is_told):
    ours, theirs = os.openpty()
    words = [sys.executable, "-m", "sigloom", *LIVE, "--for", "50" if is_told else "1.5"]
    with subprocess.Popen(words, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        printed = b""
        while b" lag " not in printed:
            printed += os.read(ours, 1000)
        os.close(ours)
        for _ in range(2 * is_told):  # from the terminal, and again from its shell
            process.send_signal(signal.SIGHUP)
            time.sleep(0.005)
    assert process.returncode == 0
    seconds = json.loads(Path("live/run.json").read_text())["live"]["seconds"]
    assert seconds < 50 if is_told else seconds == 1.5
