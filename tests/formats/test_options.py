"""The reading options, from `read` through every command that reads files."""

import inspect
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import sigloom
from sigloom.cli.reading import OPTIONS
from sigloom.formats.options import ReadOptions
from sigloom.runtime.data.errors import InputError

VALUES = np.random.default_rng(0).normal(0, 9, 80).round(2)
#: Three rows of calibration, then a counter, times in ms and a signal, with a separator that is never guessed.
ODD = "1~2~3\n" * 3 + "".join(f"{n}~{2 * n}~{value}\n" for n, value in enumerate(VALUES))
LAYOUT = {"first_row": 4, "names": ["-", "clock", "emg"], "time_column": "clock [ms]", "separator": "~", "unit": "uV"}
FLAGS = ("--first-row=4", "--names=-,clock,emg", "--time-column=clock [ms]", "--separator=~", "--unit=uV")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("odd.txt").write_text(ODD)
    Path("plain.csv").write_text("time,a [mV],b\n" + "".join(f"{n / 500},{v},{n % 3}\n" for n, v in enumerate(VALUES)))
    Path("g.yaml").write_text("inputs: {emg: signal}\noutputs: {same: emg}\n")
    Path("two.yaml").write_text("inputs: {emg: signal, other: signal}\noutputs: {same: emg, more: other}\n")
    sigloom.write(sigloom.Signal(VALUES, 500, unit="mV"), "a.edf")


def test_each_option_is_a_keyword_of_read_and_a_flag():
    assert set(vars(ReadOptions())) == set(OPTIONS) == set(inspect.signature(sigloom.read).parameters) - {"path"}


def test_options_are_the_same_however_they_are_spelled():
    options = ReadOptions(names='a, "b, c"', separator="tab", time_column=2)
    assert {pickle.loads(pickle.dumps(options))} == {ReadOptions(names=["a", "b, c"], separator="\t", time_column="2")}


def test_the_table_options_open_a_file_that_is_refused_without():
    with pytest.raises(InputError, match="--separator"):
        sigloom.read("odd.txt")
    recording = sigloom.read("odd.txt", **LAYOUT)
    assert (recording.channels, recording["emg"].rate, recording["emg"].unit) == (["emg"], 500, "uV")
    assert_array_equal(recording["emg"].data, VALUES)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"first_row": 0}, "counts from 1"),
        ({"first_row": 500}, "no rows of numbers from line 500 on"),
        ({"separator": "ab"}, "takes tab, space"),
        ({"separator": ";"}, "when split at ';'"),
        ({"names": "a,b"}, r"gives 2 name\(s\), but the table has 3"),
        ({"names": 2}, "gives line 2, but the data start at line 2"),
        ({"time_column": "tim"}, "no column 'tim'"),
        ({"time_column": "1 [mV]"}, "no unit of time"),
        ({"time_column": "none"}, "--rate"),
        ({"unit": ""}, "takes one unit"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        sigloom.read("plain.csv", **options)


def test_a_unit_goes_to_the_channels_that_state_none_and_never_replaces_one():
    recording = sigloom.read("plain.csv", unit="uV")
    assert [recording[name].unit for name in recording] == ["mV", "uV"]
    assert sigloom.read("a.edf", unit="mV")["1"].unit == "mV"
    with pytest.raises(InputError, match="It states 'mV', but the unit given is 'uV'"):
        sigloom.read("a.edf", unit="uV")


def test_an_option_that_the_format_ignores_says_so():
    [warning] = sigloom.read("a.edf", first_row=3).warnings
    assert warning.startswith("--first-row (first_row= in Python) was ignored")


@pytest.mark.slow
@pytest.mark.parametrize("command", ["info", "check g.yaml", "run g.yaml", "compare g.yaml", "batch g.yaml -j 1"])
def test_each_command_takes_the_options(sigloom_says, command):
    assert "ignored" not in sigloom_says(*command.split(), "odd.txt", *FLAGS)


@pytest.mark.slow
def test_compare_takes_the_options_in_python():
    assert "separator='~'" in sigloom.compare("g.yaml", recordings=["odd.txt"], **LAYOUT).command
    with pytest.raises(TypeError, match="firstrow"):
        sigloom.compare("g.yaml", recordings=["odd.txt"], firstrow=4)


@pytest.mark.slow
def test_run_records_the_options_and_a_batch_reruns_when_they_change(sigloom_says):
    sigloom_says("run", "g.yaml", "odd.txt", *FLAGS, "--rate", "0.5 kHz", "--out", "one")
    assert json.loads(Path("one/run.json").read_text())["read_options"] == LAYOUT | {"rate": "500"}
    batch = ("batch", "g.yaml", "plain.csv", "--in", "emg=b", "-j", "1")
    reused = ["from earlier" in sigloom_says(*batch, *more) for more in ((), (), ("--unit", "uV"), ("--unit", "uV"))]
    assert reused == [False, True, False, True]


@pytest.mark.slow
def test_options_may_be_meant_for_one_of_two_files(sigloom_says):
    assert "ignored" not in sigloom_says("check", "two.yaml", "a.edf", "--in=emg=1", "--in=other=odd.txt:emg", *FLAGS)
    sigloom_says("run", "two.yaml", "odd.txt", "--in=other=plain.csv:a", *FLAGS, "--out", "two")
    assert_array_equal(sigloom.read("two/more.csv")["a"].data, VALUES)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("check g.yaml plain.csv --in emg=a --unit uV", "The chosen channels state 'mV', but the unit given is 'uV'"),
        ("check g.yaml a.edf --unit uV", "It states 'mV', but the unit given is 'uV'"),
        ("check g.yaml --first-row 3", "no file was given"),
        ("run g.yaml --unit uV", "no file was given"),
    ],
)
def test_an_option_that_no_input_takes_is_refused(sigloom_says, words, message):
    assert message in sigloom_says(*words.split(), status=2)


def test_an_unknown_unit_is_warned_of():
    Path("typo.csv").write_text(Path("plain.csv").read_text().replace("[mV]", "[mVlt]"))
    assert sigloom.read("plain.csv").warnings == []
    (warning,) = sigloom.read("typo.csv").warnings
    assert warning.startswith("sigloom doesn't know the unit 'mVlt', of 'a'.")
    assert "the unit 'blip', of 'b'" in sigloom.read("plain.csv", names=["time", "-", "b"], unit="blip").warnings[0]
