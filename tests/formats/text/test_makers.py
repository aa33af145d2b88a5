"""Small exports in each maker's layout."""

import json
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sigloom.runtime.data.errors import InputError

COUNT = 60
EMG = np.random.default_rng(2).normal(0, 1, COUNT).round(4)


def lines(row):
    return "".join(row(n, value) + "\n" for n, value in enumerate(EMG))


def facts(recording):
    return [(name, recording[name].rate, recording[name].unit, len(recording[name])) for name in recording]


@pytest.mark.parametrize("labelled", [True, False])
def test_delsys_emgworks(text, labelled):
    label = "Label: s: {} Sampling frequency: {} Number of points: 9 start: 0.0e+000 Unit: {} Domain Unit: s\n"
    head = label.format("EMG 1", "1.925926e+003", "V") + label.format("ACC.X 1", "1.481481e+002", "g")

    def row(n, value):
        slow = f"{n * 0.00675:.7g},{n}" if n < 5 else ","
        return f"{f'{n * 0.0135 / 26:.7g}' if n < COUNT - 2 else ''},{value},{slow}"

    recording = text(head * labelled + 'X[s],"s: EMG 1",X[s],"s: ACC.X 1"\n' + lines(row))
    assert facts(recording) == [
        ("s: EMG 1", Fraction(52000, 27), "V" * labelled, COUNT),
        ("s: ACC.X 1", Fraction(4000, 27), "g" * labelled, 5),
    ]
    assert_array_equal(recording["s: EMG 1"].data, EMG)


@pytest.mark.parametrize("periods", ["", "0.000465 s, 0.000465 s, 0.00675 s, -1 s\n"])
def test_delsys_discover(text, periods):
    head = (
        "Application:, Trigno Discover (1.6.4)\nDate/Time:, 1/2/2024 10:00:00 AM\nCollection Length (seconds):, 0.03\n"
        "Sensor 1 (101), Sensor 2 (102), , \nsensor mode: 40, sensor mode: 65, , \n"
        "EMG 1 (mV), EMG 1 (mV), ACC X (G), Battery (%)\n2148.1481 Hz, 2148.1481 Hz, 148.1481 Hz, -1 Hz\n"
    )
    recording = text(head + periods + lines(lambda n, x: f"{x}, {-x}, {n if n < 4 else ''}, {'' if n else 90}"))
    fast = Fraction(58000, 27)
    assert facts(recording) == [
        ("EMG 1", fast, "mV", COUNT),
        ("EMG 1_2", fast, "mV", COUNT),
        ("ACC X", Fraction(4000, 27), "G", 4),
    ]
    assert_array_equal(recording["EMG 1_2"].data, -EMG)
    assert "Battery" in recording.warnings[0]


@pytest.mark.parametrize("period", [1 / 1500, 0.00067])
def test_noraxon(text, period):
    head = '"type";"last_name";"begin_time";"frequency";"count"\n"record";"Doe";"0.00000";"1500.00000";"60"\n\n'
    rows = lines(lambda n, x: f"{n * period:.5f};{x}".replace(".", ","))
    recording = text(f'{head}"time";"RT BICEPS (uV)"\n{rows}')
    assert facts(recording) == [("RT BICEPS", 1500, "uV", COUNT)]
    assert_array_equal(recording["RT BICEPS"].data, EMG)
    assert "Doe" not in str(recording.describe())


@pytest.mark.slow
@pytest.mark.parametrize(("unit", "step"), [("sec", 0.0005), ("milliSec", 0.5), ("", 0)])
@pytest.mark.parametrize("separator", ["\t", ","])
@pytest.mark.parametrize("counts", [True, False])
def test_acqknowledge(text, unit, step, separator, counts):
    lead = "\t" * bool(unit)
    table = f"{unit}{lead}CH1\tCH2\t\n" + f"{lead}60\t60\t\n" * counts
    table += lines(lambda n, x: f"{n * step:g}\t" * bool(unit) + f"{x}\t{n}\t")
    recording = text(
        "a.acq\n0.5 msec/sample\n2 channels\nEMG, left\nmV\nFlow\nVolts\n" + table.replace("\t", separator)
    )
    assert facts(recording) == [("EMG, left", 2000, "mV", COUNT), ("Flow", 2000, "Volts", COUNT)]
    assert_array_equal(recording["EMG, left"].data, EMG)


def labchart_block(title="EMG", timed=True):
    head = f"Interval=\t0,5 ms\nChannelTitle=\t{title}\tFlow\nRange=\t10,00 mV\t2 V\nUnitName=\t*\tL/s\n"
    rows = lines(lambda n, x: f"{n / 2000}\t" * timed + f"{x}\t1" + "\t#* cough " * (n == 10))
    return head + rows.replace(".", ",")


@pytest.mark.parametrize("timed", [True, False])
def test_labchart_blocks_are_kept_apart(text, timed):
    recording = text(labchart_block(timed=timed) * 2 + labchart_block("Other", timed))
    assert facts(recording) == [("EMG", 2000, "mV", 2120), ("Flow", 2000, "L/s", 2120)]
    assert_array_equal(recording["EMG"].data, [*EMG, *[np.nan] * 2000, *EMG])
    assert list(recording.annotations.indices) == [10, 2070]
    assert "1 s apart" in recording.warnings[0]
    assert "Block 3" in recording.warnings[1]


def test_opensignals_counter_wraps_and_shows_lost_samples(text):
    device = {"00:01": {"sampling rate": 100, "column": ["nSeq", "A1"], "label": ["A1"]}}
    head = f"# OpenSignals Text File Format\n# {json.dumps(device)}\n# EndOfHeader\n"
    recording = text(head + lines(lambda n, x: f"{(n + 5 + 3 * (n >= 40)) % 16}\t{n}\t"))
    assert_array_equal(recording["A1"].data, [*range(40), *[np.nan] * 3, *range(40, COUNT)])
    assert "3 sample(s) were lost" in recording.warnings[0]


def test_a_damaged_first_row_is_not_taken_as_part_of_a_makers_header(text):
    with pytest.raises(InputError, match="Line 5 has text"):
        text(labchart_block().replace("\n0,0\t", "\noops\t"))


@pytest.mark.parametrize("names", ["Sample Index, EXG Channel 0, Other, Other, Timestamp (Formatted)\n", ""])
def test_openbci(text, names):
    head = "%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\n%First Column = SampleIndex\n"
    recording = text(head + names + lines(lambda n, x: f"{n}, {x}, 0.0, 0.0, 12:00:00.{n // 5 * 20:03}"))
    assert recording.channels == (["EXG Channel 0", "Other", "Other_2"] if names else list("234"))
    assert recording[recording.channels[0]].rate == 250
    assert_array_equal(recording[recording.channels[0]].data, EMG)


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("'Elapsed time','MLII'\n'hh:mm:ss.mmm','mV'\n", "'0:{:06.3f}',{}"),
        ("'Elapsed time','MLII'\n'seconds','mV'\n", "{:.3f},{}"),
        ("   Elapsed time\t   MLII\n   hh:mm:ss.mmm\t   (mV)\n", "       0:{:06.3f}\t {}"),
    ],
)
def test_rdsamp(text, head, row):
    assert facts(text(head + lines(lambda n, x: row.format(n / 360, x)))) == [("MLII", 360, "mV", COUNT)]


@pytest.mark.parametrize("events", ["", "Events\n200\nSubject,Context,Name,Time (s)\nDoe,Left,Foot Off,0.01\n\n"])
@pytest.mark.parametrize("markers", ["", "Trajectories\n200\n,,Doe:LASI,,\nFrame,Sub Frame,X,Y,Z\n1,0,1.5,2.5,3.5\n"])
def test_vicon(text, events, markers):
    head = "Devices\n2000\n,,Analog EMG,\nFrame,Sub Frame,EMG1,EMG2\n,,V,V\n"
    recording = text(events + head + lines(lambda n, x: f"{n // 10 + 1},{n % 10},{x},0") + "\n" + markers)
    assert facts(recording) == [("EMG1", 2000, "V", COUNT), ("EMG2", 2000, "V", COUNT)]
    assert_array_equal(recording["EMG1"].data, EMG)
    assert ["were left out" in note for note in recording.warnings] == [True] * bool(markers)


def test_shimmer_has_a_row_between_names_and_units(text):
    head = "Shimmer\tShimmer\t\nTimestamp\tEMG CH1\t\nCAL\tCAL\t\nmSecs\tmVolts\t\n"
    recording = text(head + lines(lambda n, x: f"{5000 + n * 1000 / 512}\t{x}\t"))
    assert facts(recording) == [("EMG CH1", 512, "mVolts", COUNT)]


def test_noraxon_markers_are_annotations(text):
    head = '"type","begin_time","frequency","count"\n"record",0.00000,1500.00000,60\n\n"time","Activity","Marker","a"\n'
    recording = text(head + lines(lambda n, x: f'{n / 1500:.5f},"","{"lift" * (n == 30)}",{x}'))
    assert facts(recording) == [("a", 1500, "", COUNT)]
    assert (list(recording.annotations.indices), list(recording.annotations.columns["label"])) == ([30], ["lift"])


def test_a_maker_that_has_no_code_of_its_own(text):
    head = "LabVIEW Measurement\t\nSeparator\tTab\nOperator\tDoe\n***End_of_Header***\t\n\nChannels\t2\t\t\n"
    head += "Samples\t60\t60\t\nX0\t0.0\t0.0\t\nDelta_X\t0.001\t0.001\t\n"
    head += "***End_of_Header***\t\t\t\nX_Value\tV0\tV1\tComment\n"
    recording = text(head + lines(lambda n, x: f"{n / 1000:.6f}\t{x}\t{n}"))
    assert facts(recording) == [("V0", 1000, "", COUNT), ("V1", 1000, "", COUNT)]


def test_qualisys(text):
    header = (
        "NO_OF_SAMPLES\t3\nTOT_NO_OF_CHAN\t2\nFREQUENCY\t1500\nCHANNEL_NAMES\tBiceps\tTriceps\n"
        "CHANNEL_GAIN\t1\t1\nCHANNEL_FREQUENCIES\t1500\t1500\n"
    )
    signal = text(header + "0.5\t1.5\n0.25\t2.5\n-0.5\t3.5\n")[["Biceps", "Triceps"]]
    assert (signal.rate, signal.data.tolist()) == (1500, [[0.5, 1.5], [0.25, 2.5], [-0.5, 3.5]])


def test_labchart_comments_on_one_row_stay_apart(text):
    recording = text("Interval=\t0.5 s\nChannelTitle=\ta\n0\t1.5\n0.5\t2.5\t#* in #* left leg\n1\t3.5\n1.5\t4.5\n")
    assert list(recording.annotations.columns["label"]) == ["in", "left leg"]
    assert list(recording.annotations.times) == [0.5, 0.5]


@pytest.mark.parametrize("mark", ",.")
@pytest.mark.parametrize(("converted", "value", "warnings"), [(0, 27764, 0), (1, 27.764, 1)])
def test_opensignals_counts_are_whole_whatever_mark_they_have(text, mark, converted, value, warnings):
    device = {"sampling rate": 100, "column": ["nSeq", "CH1"], "label": ["CH1"], "convertedValues": converted}
    rows = "".join(f"30{mark}00{n}\t27{mark}764\n" for n in range(5))
    recording = text(f"# OpenSignals\n# {json.dumps({'d': device})}\n{rows}")
    assert (recording["CH1"].data.tolist(), len(recording.warnings)) == ([value] * 5, warnings)


@pytest.mark.parametrize("width", [1, 3])
def test_empatica_start_and_rate_are_not_samples(text, width):
    cells = ["1600000000.000000", "32.000000", *map(str, EMG)]
    recording = text("".join(", ".join([cell] * width) + "\n" for cell in cells))
    assert facts(recording) == [(str(place + 1), 32, "", COUNT) for place in range(width)]
    assert_array_equal(recording["1"].data, EMG)


@pytest.mark.parametrize("separator", [",", ", ", " ", "\t"])
def test_arduino_serial_monitor_with_time_stamps(text, separator):
    recording = text(lines(lambda n, _: f"10:15:30.{n * 10:03} -> {500 + n}{separator}{n}"))
    assert (recording["1"].rate, recording.warnings) == (100, [])
    assert recording[["1", "2"]].data.tolist() == [[500 + n, n] for n in range(COUNT)]


@pytest.mark.parametrize("last", ["checked", ""])
def test_labchart_time_is_no_channel_when_the_last_column_has_no_numbers(text, last):
    recording = text("Interval=\t0.01 s\nChannelTitle=\ta\tb\n" + lines(lambda n, x: f"{n / 100}\t{x}\t{last}"))
    assert_array_equal(recording["a"].data, EMG)
