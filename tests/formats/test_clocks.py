from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from nptdms import ChannelObject, TdmsWriter

import sigloom
from sigloom.formats.clocks import seconds_between

MOMENT = datetime(2021, 3, 4, 9, 30, 15, tzinfo=UTC).timestamp()
SIGNAL = sigloom.Signal(np.sin(np.arange(500)), 100, "mV", ["x"])


def clock(path):
    recording = sigloom.read(path)
    return recording[recording.channels[0]].clock


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        (b"04.03.2109.30.15", MOMENT),
        (b"01.01.8509.30.15", 34215),
        (b"01.01.8500.00.00", None),
        (b"00.00.00        ", None),
    ],
)
def test_edf(tmp_path, stated, expected):
    sigloom.write(SIGNAL, path := tmp_path / "a.edf")
    raw = path.read_bytes()
    path.write_bytes(raw[:168] + stated + raw[184:])
    assert clock(path) == expected


@pytest.mark.parametrize(
    ("stated", "expected"),
    [("9:30:15.5 04/03/2021", MOMENT + 0.5), ("09:30:15", 34215), ("0:0:0 0/0/0", None), ("", None)],
)
def test_wfdb(tmp_path, stated, expected):
    (tmp_path / "a.dat").write_bytes((99 * SIGNAL.data).astype("<i2").tobytes())
    (tmp_path / "a.hea").write_text(f"a 1 100 500 {stated}\na.dat 16\n")
    assert clock(tmp_path / "a.hea") == expected


@pytest.mark.parametrize(
    ("layout", "expected"),
    [
        ("%Y-%m-%d %H:%M:%S.%f", MOMENT),
        ("%Y-%m-%dT%H:%M:%S.%f+01:00", MOMENT - 3600),
        ("%H:%M:%S.%f", 34215),
        (None, MOMENT),
    ],
)
def test_a_column_of_times(tmp_path, layout, expected):
    table = pd.DataFrame({"time": pd.date_range("2021-03-04 09:30:15", periods=500, freq="10ms"), "x": SIGNAL.data})
    path = tmp_path / ("a.csv" if layout else "a.parquet")
    table.to_csv(path, index=False, date_format=layout) if layout else table.to_parquet(path)
    assert clock(path) == expected


def test_times_from_zero_are_no_clock(tmp_path):
    sigloom.write(SIGNAL, tmp_path / "a.csv")
    assert clock(tmp_path / "a.csv") is None


def test_labchart(tmp_path):
    header = (
        "Interval=\t0.01 s\nExcelDateTime=\t44259.5\t04/03/2021 12:00:00\nTimeFormat=\tStartOfBlock\nChannelTitle=\tx\n"
    )
    rows = "".join(f"{2 + n / 100:.2f}\t{value}\n" for n, value in enumerate(SIGNAL.data))
    (tmp_path / "a.txt").write_text(header + rows)
    assert clock(tmp_path / "a.txt") == datetime(2021, 3, 4, 12, 0, 2, tzinfo=UTC).timestamp()


def test_tdms(tmp_path):
    properties = {"wf_increment": 0.01, "wf_start_offset": 0.5, "wf_start_time": np.datetime64("2021-03-04T09:30:15")}
    with TdmsWriter(tmp_path / "a.tdms") as writer:
        writer.write_segment([ChannelObject("group", "x", SIGNAL.data, properties)])
    assert clock(tmp_path / "a.tdms") == MOMENT + 0.5


def test_real_headers(data):
    assert clock(data / "resp_emg/resurf_dash_EMG.Poly5") == datetime(2021, 12, 24, 9, 40, 35, tzinfo=UTC).timestamp()
    started = datetime(2019, 2, 7, 15, 11, 20, 455_000, UTC).timestamp()
    assert clock(data / "formats/plux_supine_1min.txt") == pytest.approx(started, abs=1e-6)


def test_a_time_of_day_is_compared_across_midnight():
    assert seconds_between(86395, 10) == 15
    assert seconds_between(MOMENT, 34205) == -10
    assert seconds_between(MOMENT, MOMENT + 86400) == 86400
