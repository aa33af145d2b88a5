"""Headers that describe the columns in other ways than by a row of names, and notes beside the table."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sigloom.formats import read
from sigloom.runtime.data.errors import InputError

COUNT = 200
A, B = np.random.default_rng(5).normal(0, 1, (2, COUNT)).round(4)
NOTES = "Notes beside the table were left out"


def lines(row, first=0):
    return "".join(row(first + n, A[n], B[n]) + "\n" for n in range(COUNT))


def timed(n, a, b):
    return f"{n / 1000:.6f}\t{a}\t{b}"


def untimed(n, a, b):
    return f"{a}\t{b}"


def segment(step="0.001000"):
    return (
        "Channels\t2\t\t\nSamples\t200\t200\t\nDate\t2020/02/19\t2020/02/19\t\nY_Unit_Label\tmV\tN\t\n"
        f"X_Dimension\tTime\tTime\t\nX0\t0.0E+0\t0.0E+0\t\nDelta_X\t{step}\t{step}\t\n***End_of_Header***\t\t\t\n"
        "X_Value\tTA\tSOL\tComment\n"
    )


LABVIEW = "LabVIEW Measurement\t\nSeparator\tTab\nOperator\tDoe\nTime\t09:51:39.19\n***End_of_Header***\t\n\t\n"
KEYED = "NO_OF_SAMPLES\t200\nFREQUENCY\t1000\nCHANNEL_NAMES\tTA\tSOL\nCHANNEL_GAIN\t1\t1\nFP_LOCATION\t0\nFP_GAIN\n"
CHANNEL_LINES = "".join(
    f"Channel {n}: '{name}', 200 values, engineering units: {unit}, no filters.\n"
    for n, name, unit in ((3, "TA", "mV"), (7, "SOL", "N"))
)
#: Each file, and the units of its channels TA and SOL, which hold A and B at 1 kHz.
LAYOUTS = {
    "keyed rows with times": (LABVIEW + segment() + lines(timed), "mV", "N"),
    "keyed rows with a step": (LABVIEW + segment() + lines(lambda n, a, b: f"\t{a}\t{b}"), "mV", "N"),
    "decimal commas": ((LABVIEW + segment() + lines(lambda n, a, b: f"\t{a}\t{b}")).replace(".", ","), "mV", "N"),
    "a list of names": (KEYED + lines(untimed), "", ""),
    "a list after a count and times": (KEYED + lines(lambda n, a, b: f"{n + 1}\t{timed(n, a, b)}"), "", ""),
    "a list under a title": (
        "# Plain Text\n# fs:= 1000\n# Units:= mV\n# Labels:= TA\tSOL\n" + lines(untimed),
        "mV",
        "mV",
    ),
    "a line for each": ("Sample rate: 1000\n" + CHANNEL_LINES + "\n" + lines(untimed), "mV", "N"),
    "short lines": ("fs=1000\nCh 1: TA (mV)\nCh 2: SOL [N]\nData\n" + lines(untimed), "mV", "N"),
    "one unit for all": (
        "Measure unit: \tV\nFrequency: \t1000 Hz\n\n Frame\t Time\tTA\tSOL\t\n"
        + lines(lambda n, a, b: f"{n}\t{timed(n, a, b)}\t"),
        "V",
        "V",
    ),
    "names that end in colons": ("File:\ta.c3d\n\nTime(s):\tTA(uV):\tSOL(uV):\n" + lines(timed), "uV", "uV"),
    "a row of gains": ("time\tTA\tSOL\nGain\t1000\t500\n" + lines(timed), "", ""),
    "a keyed row of units": (
        "fs=1000\nSample\tTA\tSOL\nUnits\tV\tN\n" + lines(lambda n, a, b: f"{n}\t{a}\t{b}"),
        "V",
        "N",
    ),
    "a marker in the first row": (
        '"type";"begin_time";"frequency";"count"\n"record";"0,00000";"1000";"200"\n\n'
        '"time";"Activity";"Marker";"TA (uV)";"SOL (uV)"\n'
        + lines(lambda n, a, b: f"{n / 1000:.5f};{'Walk' * (n == 0)};;{a};{b}".replace(".", ",")),
        "uV",
        "uV",
    ),
    "milliseconds after a colon": ("Time\tTA\tSOL\n" + lines(lambda n, a, b: f"10:00:00:{n:03}\t{a}\t{b}"), "", ""),
    "minutes past the hour": (
        "time,TA,SOL\n" + lines(lambda n, a, b: f"{n // 60000 % 60:02}:{n % 60000 / 1000:06.3f},{a},{b}", 3_599_900),
        "",
        "",
    ),
    "an empty column": ("time,,TA,SOL\n" + lines(lambda n, a, b: f"{n / 1000},,{a},{b}"), "", ""),
}


@pytest.fixture
def opened(tmp_path):
    def opened(content, **options):
        (tmp_path / "export.txt").write_text(content, "utf-8")
        return read(tmp_path / "export.txt", **options)

    return opened


def facts(recording):
    return [(name, recording[name].unit, recording[name].rate) for name in recording]


def assert_whole(recording, units=("", "")):
    assert facts(recording) == [("TA", units[0], 1000), ("SOL", units[1], 1000)]
    assert_array_equal([recording["TA"].data, recording["SOL"].data], [A, B])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_names_units_and_rate_are_found(opened, layout):
    content, *units = LAYOUTS[layout]
    assert_whole(recording := opened(content), units)
    assert not [warning for warning in recording.warnings if "too coarse" not in warning]


@pytest.mark.parametrize(
    ("row", "warns"), [(lambda n, a, b: f"\t{a}\t{b}", 1), (lambda n, a, b: f"{n / 2048:.6f}\t{a}\t{b}", 0)]
)
def test_a_rounded_step_gives_the_round_rate(opened, row, warns):
    recording = opened(LABVIEW + segment("0.000488") + lines(row))
    assert (recording["TA"].rate, len(recording.warnings)) == (2048, warns)


def test_segments_are_joined_by_their_times_unless_their_units_differ(opened):
    first = LABVIEW + segment() + lines(timed) + "\t\n"
    recording = opened(first + segment() + lines(timed, COUNT + 50))
    assert_array_equal(recording["TA"].data, [*A, *[np.nan] * 50, *A])
    with pytest.raises(InputError, match="second table"):
        opened(first + segment().replace("mV", "uV") + lines(timed, COUNT))


def test_whole_numbers_under_ranges_are_raw_counts(opened):
    head = "BitDepth:\t16\n\nName\tTA\tSOL\t\nRate\t1000\t1000\t\nRange\t5000\t5000\t\n"
    recording = opened(head + lines(lambda n, a, b: timed(n, round(a * 500), round(b * 500)) + "\t"))
    assert facts(recording) == [("TA", "counts", 1000), ("SOL", "counts", 1000)]
    assert ["raw counts" in warning for warning in recording.warnings] == [True]


def test_keys_over_values_describe_the_only_signal(opened):
    head = 'type,name,time_units,begin_time,frequency,units\nsignal,"Left TA","s",0.0,1500,"uV"\n\ntime,value\n'
    assert facts(opened(head + lines(lambda n, a, b: f"{n / 1500:.5f},{a}"))) == [("Left TA", "uV", 1500)]


@pytest.mark.parametrize("head", ["Name\tDoe\nRate\t1000\n", "Name: Doe\n", "type\tname\nrecord\tDoe\n\ntime\tvalue\n"])
def test_a_persons_name_is_no_channels(opened, head):
    recording = opened(head + lines(lambda n, a, b: f"{n / 1000}\t{a}"))
    assert "Doe" not in str(recording.describe())


def test_settings_in_sections_are_no_names(opened):
    section = "\t[canal {}]\n\t\tUnidade = uV\n\t\tTempo = 0.100000\n"
    head = (
        "[Geral]\n\t[Taxa de amostragem por canal] = 2000 Hz\n" + "".join(map(section.format, range(5))) + "[Dados]\n"
    )
    recording = opened(head + lines(lambda n, a, b: f"{a} \t {b} \t {a} \t {b} \t  "))
    assert facts(recording) == [(name, "uV", 2000) for name in "1234"]


def test_names_that_span_several_columns(opened):
    head = "DataRate\tUnits\n100\tmm\nFrame#\tTime\tKnee\t\n\t\tX\tY\n\n"
    recording = opened(head + lines(lambda n, a, b: f"{n + 1}\t{n / 100}\t{a}\t{b}"))
    assert facts(recording) == [("Knee X", "mm", 100), ("Knee Y", "mm", 100)]


def test_a_rising_column_called_label_keeps_its_name(opened):
    assert opened("label,a,b\n" + lines(lambda n, a, b: f"{n // 50},{a},{b}"), rate=100).channels == ["label", "a", "b"]


def test_a_slower_channel_padded_with_zeros_has_its_true_length(opened):
    recording = opened(
        "X [s],EMG,X [s],ACC\n" + lines(lambda n, a, b: f"{n / 2000},{a}," + (f"{n / 200},{b}" if n < 20 else "0,0"))
    )
    assert_array_equal(recording["ACC"].data, B[:20])
    assert (len(recording["EMG"]), recording["ACC"].rate, recording.warnings) == (COUNT, 200, [])


def test_minutes_that_start_again_early_are_refused(opened):
    with pytest.raises(InputError, match="goes back"):
        opened("time,a\n" + lines(lambda n, a, b: f"{40 * (n < 100):02}:{n % 100 / 10:04.1f},{a}"))


@pytest.mark.parametrize(
    ("head", "left", "right"),
    [
        ("time,TA,SOL,,Subject,Doe", {}, {0: ",,Weight,70", 1: ",,Mean,0.12", 5: ",,moved,"}),
        ("time,TA,SOL,,,", {}, dict.fromkeys(range(COUNT), ",,,") | {2: ",,Doe,70"}),
        ("time,TA,SOL,,mean,max", {}, {0: ",,0.1,70"}),
        ("time,TA,SOL", {}, {2: ",Weight,70", 3: ",Mean,0.12"}),
        ("Subject,Doe,,time,TA,SOL", dict.fromkeys(range(COUNT), ",,,") | {0: "Weight,70,,"}, {}),
        (",,time,TA,SOL", dict.fromkeys(range(COUNT), ",,") | {0: "Subject,Doe,", 1: "Weight,70,"}, {}),
    ],
)
def test_notes_beside_the_table_are_left_out(opened, head, left, right):
    recording = opened(f"{head}\n" + lines(lambda n, a, b: f"{left.get(n, '')}{n / 1000},{a},{b}{right.get(n, '')}"))
    assert_whole(recording)
    assert [warning.startswith(NOTES) for warning in recording.warnings] == [True]
    assert "Doe" not in str(recording.describe())


def test_a_note_far_down_is_left_out(opened):
    recording = opened("a,b\n" + "1.5,2.5\n" * 9000 + "1.5,2.5,,70\n1.5,2.5\n", rate=100)
    assert (len(recording["a"]), recording.warnings[0][: len(NOTES)]) == (9002, NOTES)


ROWS = lines(timed)
HEAD = "time\tTA\tSOL\n"


@pytest.mark.parametrize(
    ("content", "given", "options"),
    [
        (HEAD + "Start\t-0.06\t0.5\n" + ROWS, {}, {"first_row": 3}),
        (HEAD + lines(lambda n, a, b: timed(n, b, a)) + HEAD + ROWS, {}, {"first_row": COUNT + 3}),
        ("time\tboth\n" + ROWS, {}, {"names": "time,TA,SOL"}),
        ("time TA SOL\n" + ROWS, {}, {"names": 1}),
        ("fs=1000\nCh 1: TA\nCh 2: SOL\nCh 3: off\n" + lines(untimed), {}, {"names": ["TA", "SOL"]}),
        (HEAD + lines(lambda n, a, b: f"{n}\t{a}\t{b}"), {}, {"time_column": "time [ms]"}),
        ("x\tTA\tSOL\n" + lines(lambda n, a, b: f"{n}\t{a}\t{b}"), {}, {"time_column": "1 [ms]"}),
        (HEAD + lines(lambda n, a, b: f"{n % 90}\t{a}\t{b}"), {"rate": 1000}, {"time_column": "none"}),
        (HEAD.replace("\t", "!") + ROWS.replace("\t", "!"), {}, {"separator": "!"}),
        ("All values in microvolts.\n" + HEAD + ROWS, {}, {"unit": "uV"}),
    ],
)
def test_the_option_that_a_message_names_gets_through(opened, content, given, options):
    try:
        said = " ".join(opened(content, **given).warnings)
    except InputError as error:
        said = str(error)
    assert f"--{next(iter(options)).replace('_', '-')}" in said
    recording = opened(content, **given, **options)
    assert_whole(recording, [options.get("unit", "")] * 2)
    assert not recording.warnings


def test_skipped_rows_are_no_names(opened):
    assert_whole(opened(HEAD + "0\t1\t2\n" * 5 + ROWS, first_row=7))
    assert opened("7\t8\n" * 5 + lines(untimed), first_row=6, rate=1000).channels == ["1", "2"]


def test_notes_can_be_named_away(opened):
    content = "time,TA,SOL\n" + lines(lambda n, a, b: f"{n / 1000},{a},{b}" + ",,Weight,70" * (n == 2))
    assert_whole(recording := opened(content, names="time,TA,SOL,-,-,-"))
    assert not recording.warnings


def test_a_short_column_is_a_channel_once_it_is_named(opened):
    content = "a,,b\n" + lines(lambda n, a, b: f"{a},,{b if n < 9 else ''}")
    assert opened(content, rate=10).channels == ["a"]
    assert_array_equal(opened(content, rate=10, names="a,-,b")["b"].data[:9], B[:9])
