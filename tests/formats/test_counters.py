"""Counters and clocks are no signals, in any format."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import sigloom

N = np.arange(600)
NOISE = np.random.default_rng(0).normal(0, 50, len(N)).round()
SPARE = {
    "Frame": ("counter", 1 + N // 10),
    "Sub Frame": ("counter", N % 10),
    "nSeq": ("counter", N % 16),
    "PacketCounter": ("counter", np.delete(np.arange(601), 70) % 256),
    "Sample #": ("counter", N),
    "MocapTime": ("clock", N // 5 / 200),
    "host_timestamp": ("clock", 1000 + N // 7),
}
SIGNALS = {"emg": NOISE, "index": abs(NOISE), "samples": NOISE / 7, "Reaction time": abs(NOISE), "ramp": N}
TABLE = pd.DataFrame({name: values for name, (_, values) in SPARE.items()} | SIGNALS)
WRITERS = {
    "a.csv": lambda path: TABLE.to_csv(path, index=False),
    "a.npz": lambda path: np.savez(path, data=TABLE.to_numpy(), channels=list(TABLE)),
    "a.parquet": lambda path: sigloom.write(sigloom.Signal(TABLE.to_numpy(), 1000, channels=list(TABLE)), path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_counters_are_left_out_of_the_channels_and_reached_by_name(tmp_path, name):
    WRITERS[name](tmp_path / name)
    recording = sigloom.read(tmp_path / name, 1000, unit="uV")
    assert recording.channels == list(recording) == list(SIGNALS)
    assert recording.counters == {name: kind for name, (kind, _) in SPARE.items()}
    assert_array_equal(recording["Sub Frame"].data, N % 10)
    assert (recording["Frame"].unit, recording["emg"].unit) == ("", "uV")


def test_a_ramp_in_volts_or_alone_is_a_signal(text):
    assert text("Frame [V],a\n" + "".join(f"{n},1.5\n" for n in N), 100).channels == ["Frame", "a"]
    assert text("counter\n" + "".join(f"{n}\n" for n in N), 100).channels == ["counter"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("declared", "choice", "expected"),
    [
        ("signal", "emg=*", list(SIGNALS)),
        ("{type: signal, channels: all}", "", list(SIGNALS)),
        ("signal", "emg=nSeq", ["nSeq"]),
    ],
)
def test_all_channels_are_the_signals(sigloom_says, declared, choice, expected):
    WRITERS["a.csv"]("a.csv")
    Path("g.yaml").write_text(f"inputs: {{emg: {declared}}}\noutputs: {{same: emg}}\n")
    sigloom_says("run", "g.yaml", "a.csv", "--rate=1000", "--out=out", *([f"--in={choice}"] if choice else []))
    assert list(pd.read_csv("out/same.csv"))[1:] == expected
    assert "'nSeq' (counter)" in sigloom_says("info", "a.csv", "--rate=1000")
