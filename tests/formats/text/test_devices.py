"""Layouts that public exports and serial captures have, with made-up names and values."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sigloom.formats import read
from sigloom.formats.names import heading, split_heading
from sigloom.runtime.data.errors import InputError

COUNT = 300
EMG = np.random.default_rng(7).normal(0, 1, COUNT).round(4)
DISCOVER = "Application:, Trigno Discover (1.6.4)\nCollection Length (seconds):, 0.2\n"


def lines(row):
    return "".join(row(n, value) + "\n" for n, value in enumerate(EMG))


def facts(recording):
    return [(name, recording[name].rate, recording[name].unit, len(recording[name])) for name in recording]


@pytest.mark.parametrize(
    ("text", "name", "unit"),
    [
        ("COP (ML)", "COP (ML)", None),
        ("Soleus (L)", "Soleus (L)", None),
        ("Tidal Vol. (L)", "Tidal Vol.", "L"),
        ("VT (ML)", "VT", "ML"),
        ("X (UV)", "X", "UV"),
        ("x (mL)", "x", "mL"),
        ("x (Microvolts)", "x", "Microvolts"),
        ("x (µVolt)", "x", "µVolt"),
        ("x (Litres / sec)", "x", "Litres / sec"),
        ("x (%MVC)", "x", "%MVC"),
        ("x (amp)", "x (amp)", None),
        ("x (HR)", "x (HR)", None),
        ("x (filtered)", "x (filtered)", None),
        ("Knee, deg", "Knee, deg", "deg"),
        ("Knee, L", "Knee, L", None),
        ("x in microvolts", "x in microvolts", "microvolts"),
    ],
)
def test_a_unit_is_told_from_the_rest_of_a_name(text, name, unit):
    assert split_heading(text) == (name, unit)
    assert split_heading(heading(text, ""))[0] == text


def test_discover_with_rates_in_the_names(text):
    head = DISCOVER + "TA (1), , Trigger (2), \nsensor mode: 55, , sensor mode: 423, \n"
    head += "EMG 1 (1259Hz), ACC X (148Hz), Analog I (4444Hz), \n"
    recording = text(head + lines(lambda n, x: f"{x if n < 85 else ''}, {x if n < 10 else ''}, {x}"))
    assert facts(recording) == [
        ("EMG 1", Fraction(34000, 27), "", 85),
        ("ACC X", Fraction(4000, 27), "", 10),
        ("Analog I", Fraction(40000, 9), "", COUNT),
    ]
    assert not recording.warnings


def test_a_column_that_ends_early_may_have_a_lower_rate(text):
    [warning] = text("emg,acc\n" + lines(lambda n, x: f"{x},{x if n < 30 else ''}"), 1000).warnings
    assert "'acc' end early" in warning


def test_the_times_of_a_column_that_is_left_out_go_with_it(text):
    names = ("EMG 1", "mV"), ("Heart Rate", "BPM"), ("ACC X", "G")
    head = DISCOVER + ", ".join(f"{name} Time Series (s), {name} ({unit})" for name, unit in names)
    head += "\n, 2000 Hz, , -1 Hz, , 74.0741 Hz\n"

    def row(n, value):
        return f"{n / 2000}, {value}, " + (f"{4 + n * n / 7}, 76, {n * 0.0135:.4f}, {value}" if n < 11 else ", , , ")

    recording = text(head + lines(row))
    assert facts(recording) == [("EMG 1", 2000, "mV", COUNT), ("ACC X", Fraction(2000, 27), "G", 11)]
    assert ["'Heart Rate' has no steady rate" in warning for warning in recording.warnings] == [True]


@pytest.mark.parametrize("padding", ["", ",,,,,,"])
def test_a_later_vicon_section_does_not_shape_the_first_and_can_be_read_alone(text, padding):
    devices = ["Devices", "300", ",,EMG - Voltage", "Frame,Sub Frame,TA", ",,V"]
    devices += [f"{n // 3 + 1},{n % 3},{value}" for n, value in enumerate(EMG[:6])]
    markers = "\nTrajectories\n100\n,,A,,,B,,\nFrame,Sub Frame,X,Y,Z,X,Y,Z\n,,mm,mm,mm,mm,mm,mm\n"
    markers += lines(lambda n, x: f"{n + 1},0" + f",{x}" * 6)
    recording = text("".join(f"{line}{padding}\n" for line in devices) + markers)
    assert facts(recording) == [("TA", 300, "V", 6)]
    assert "--first-row" in recording.warnings[0]
    assert facts(read(recording.path, first_row=18))[0] == ("X", 100, "mm", COUNT)


def test_a_vicon_export_that_a_spreadsheet_has_quoted_and_spaced(text):
    head = '"Devices","",""\n"","",""\n"2000","",""\n"","","EMG"\n"Frame","Sub Frame","TA"\n"","","V"\n'
    assert facts(text(head + lines(lambda n, x: f'"{n // 9}","{n % 9}","{x}"'))) == [("TA", 2000, "V", COUNT)]


def test_a_row_of_rates_is_no_row_of_units_once_it_is_edited(text):
    head = DISCOVER + "EMG 1 (mV),Remarks\n2000\u00a0Hz,checked\n"
    assert facts(text(head + lines(lambda n, x: f"{x},fine"))) == [("EMG 1", 2000, "mV", COUNT)]


def test_a_row_of_sensor_rates_below_the_names_is_no_sample(text):
    recording = text("Time,EMG A\n ,2048\n" + lines(lambda n, x: f"{(n + 1) / 32},{x}"))
    assert_array_equal(recording["EMG A"].data, EMG)
    assert recording.warnings == ["Line 2 has no time, so it was taken as part of the header."]


def test_openbci_without_names_has_microvolts_and_a_clock(text):
    head = "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 250.0 Hz\n"
    head += "%Other Columns = EEG data in microvolts followed by Accel Data (in G)\n"
    recording = text(head + lines(lambda n, x: f"{n % 256}, {x}, {-x}, 0.040, {1557936053000 + n // 2 * 8}"))
    assert facts(recording) == [("2", 250, "uV", COUNT), ("3", 250, "uV", COUNT), ("4", 250, "", COUNT)]
    assert (recording.counters, recording.warnings) == ({"1": "counter", "5": "clock"}, [])


def test_large_counts_and_ramps_with_no_name_are_signals(text):
    assert text(lines(lambda n, x: f"{x},{2**31 + round(x * 999)},{n * 1.5}"), 100).channels == ["1", "2", "3"]


def test_the_devices_clock_wins_over_the_phones(text):
    def row(n, value):
        return f"2024-05-01T10:00:{n // 73 * 0.56:06.3f};{599616000000000000 + round(n * 1e9 / 130)};{value}"

    recording = text("Phone timestamp;sensor timestamp [ns];ecg [uV]\n" + lines(row))
    assert (facts(recording), recording.warnings) == ([("ecg", 130, "uV", COUNT)], [])


@pytest.mark.parametrize(("given", "rate", "warnings"), [(None, "2000.36", 0), (2000.4, "2000.4", 1)])
def test_times_refine_a_rounded_rate_unless_the_user_gives_it(text, given, rate, warnings):
    recording = text("Sample rate: 2000.4\ntime,a\n" + lines(lambda n, x: f"{n / 2000.36:.9f},{x}"), given)
    assert (recording["a"].rate, len(recording.warnings)) == (Fraction(rate), warnings)


def test_events_on_rows_of_their_own_are_no_samples(text):
    def row(n, value):
        return f"{n / 256:.4f},{value},{-value}" + f"\n{n / 256 + 0.001:.4f},,,blink" * (n % 100 == 49)

    recording = text("time,a,b,event\n" + lines(row))
    assert_array_equal(recording["a"].data, EMG)
    assert (recording["a"].rate, recording.warnings) == (256, [])
    assert list(recording.annotations.indices) == [50, 150, 250]


def test_a_missing_sample_with_a_remark_keeps_its_place(text):
    recording = text("time,a,note\n" + lines(lambda n, x: f"{n / 100}," + (",loose" if n == 9 else f"{x},")))
    assert_array_equal(recording["a"].data, np.where(np.arange(COUNT) == 9, np.nan, EMG))


@pytest.mark.parametrize("cut", [0, 150])
def test_a_cut_line_in_a_serial_capture_is_no_sign_of_decimal_commas(text, cut):
    recording = text(lines(lambda n, x: "12" if n == cut else f"{5000 + 2 * n},{500 + round(40 * x)}"), 500)
    assert_array_equal(recording["2"].data[151:], 500 + np.rint(40 * EMG[151:]))
    assert any(f"Line {cut + 1} has fewer cells" in warning for warning in recording.warnings)


@pytest.mark.parametrize("row", ["[{}, {}, 1]", "({}, {}, 1)", "[ {} {}  1]"])
def test_rows_that_a_script_printed_in_brackets(text, row):
    recording = text(lines(lambda n, x: row.format(x, -x)), 200)
    assert_array_equal(recording[["1", "2", "3"]].data, np.column_stack([EMG, -EMG, np.ones(COUNT)]))


@pytest.mark.parametrize(
    ("head", "names"),
    [('"timestamp,a,b"\n', ["a", "b"]), ("Samples per sec.,200,200\nRelative Time,Volt,Volt\n", ["Volt", "Volt_2"])],
)
def test_names_that_look_like_something_else(text, head, names):
    recording = text(head + lines(lambda n, x: f"{n / 200},{x},{-x}"))
    assert (recording.channels, recording[names[0]].rate) == (names, 200)


def test_a_rate_on_the_line_below_its_key(text):
    assert text("[SAMPLING FREQUENCY]\n1000\n\n[DATA]\n" + lines(lambda n, x: f"{x}\t{-x}"))["1"].rate == 1000


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lines(lambda n, x: f"EMG:{x},Envelope:{n}"), "no label or unit"),
        ("time,emg\n" + lines(lambda n, x: f'{n / 200},"[{x}, {x}]"'), "Text in 'emg' was left out"),
        ("// Update Rate: 100.0Hz\na\tb\n" + lines(lambda n, x: f"{x}\t{x}"), "gives 100 Hz, which may not be"),
    ],
    ids=["labels", "lists", "update rate"],
)
def test_a_refusal_names_the_true_cause(text, content, cause):
    with pytest.raises(InputError, match=cause):
        text(content)


TRUNK = ["ESR", "ESL", "IntOblR", "IntOblL", "LatR", "LatL", "AbsR", "AbsL", "ExtOblR", "ExtOblL"]


@pytest.mark.parametrize(
    ("name", "given", "rate", "units", "warning"),
    [
        ("inputs/noraxon_one_signal.csv", None, 1500, {"Left soleus": "uV"}, None),
        ("inputs/biometrics.txt", 1000, 1000, {"Tibialis": "mV", "Soleus left": "mV", "Ankle": "deg"}, None),
        ("inputs/motion_analysis.anc", None, 1000, dict.fromkeys(["TA", "SOL", "Fz"], "counts"), "raw counts"),
        ("inputs/sectioned_header.txt", None, 2000, dict.fromkeys("12345", "uV"), None),
        ("data/trunk_emg/TrunkStability_DS_S20_EMG_Raw_17.csv", 1920, 1920, dict.fromkeys(TRUNK, ""), None),
    ],
)
def test_the_shared_exports(data, name, given, rate, units, warning):
    path = data.parent / name
    rows = [line.replace(",", " ").split() for line in path.read_text("latin-1").splitlines()]
    expected = pd.DataFrame(row for row in rows if row and row[0].lstrip("-")[0].isdigit()).astype(float)
    recording = read(path, given)
    assert facts(recording) == [(channel, rate, unit, len(expected)) for channel, unit in units.items()]
    assert_array_equal([recording[channel].data for channel in recording], expected.to_numpy().T[-len(units) :])
    assert [warning in each for each in recording.warnings] == [True] * bool(warning)
