"""A range of any channel equals that slice of the whole, and a format that can seek reads little else."""

import struct
from dataclasses import replace
from fractions import Fraction

import h5py
import numpy as np
import psutil
import pybv
import pytest
import soundfile
from helpers.file_bytes import edf_bytes, poly5_bytes
from helpers.lab_files import REAL_WAVE, c3d_bytes, spike2_bytes, waveform
from nptdms import ChannelObject, TdmsWriter
from numpy.testing import assert_array_equal

from sigloom import InputError, Signal, write
from sigloom.formats import contents, read, readers
from sigloom.formats.contents import Channel, ChannelGroup, Run
from sigloom.formats.options import ReadOptions
from sigloom.formats.signals import RecordedSignal, find_gaps

SEEKING = ["edf", "bdf", "hea", "wav", "poly5", "h5", "mat", "smr", "c3d", "vhdr", "tdms"]


def stored(folder, ending, samples):
    path = folder / f"a.{ending}"
    if ending == "wav":
        soundfile.write(path, samples / 1000, 500)
    elif ending == "poly5":
        path.write_bytes(poly5_bytes(samples))
    elif ending == "smr":
        channels = [waveform(f"m{n}", column, 200, kind=REAL_WAVE, block=999) for n, column in enumerate(samples.T)]
        path.write_bytes(spike2_bytes(channels))
    elif ending == "c3d":
        path.write_bytes(c3d_bytes(samples, 20, 25.0, {}))
    elif ending == "vhdr":
        pybv.write_brainvision(data=samples.T, sfreq=500, ch_names=["a", "b"], fname_base="a", folder_out=folder)
    elif ending == "tdms":
        with TdmsWriter(str(path)) as writer:
            for part in np.array_split(samples, len(samples) // 999):
                writer.write_segment(
                    [ChannelObject("g", str(n), part[:, n].copy(), {"wf_increment": 0.002}) for n in (0, 1)]
                )
    elif ending in ("h5", "mat"):
        with h5py.File(path, "w", userblock_size=512 * (ending == "mat") or None) as file:
            dataset = file.create_dataset("emg", data=samples.T, chunks=(2, 999))
            dataset.attrs.update({"fs": 500} | ({"MATLAB_class": "double"} if ending == "mat" else {}))
        if ending == "mat":
            with path.open("r+b") as file:
                file.write(b"MATLAB 7.3 MAT-file".ljust(124) + struct.pack("<H", 0x200) + b"IM")
    else:
        write(Signal(samples, 500), path)
    return path


def part(channel, start, stop):
    return RecordedSignal([replace(channel, group=channel.group.between(start, stop))], [], False).data


@pytest.mark.parametrize("ending", [*SEEKING, "npz", pytest.param("csv", marks=pytest.mark.slow)])
def test_a_range_is_a_slice(tmp_path, noise, monkeypatch, ending):
    monkeypatch.setattr(contents, "BLOCK_VALUES", 700)
    noise[2990:3010, 1] = np.nan
    path = stored(tmp_path, ending, noise)
    recording, channel = read(path), readers.read(path, ReadOptions()).channels[1]
    whole = recording[recording.channels[1]].data
    for start, stop in [(0, 6000), (1, 2), (499, 501), (1234, 3000), (3005, 9999), (6000, 6001)]:
        assert_array_equal(part(channel, start, stop), whole[start:stop])


@pytest.mark.parametrize("can_seek", [True, False])
def test_every_range_of_a_channel_with_gaps(can_seek):
    group = ChannelGroup.of(np.arange(6.0)[:, None], Fraction(1), [Run(2, 2), Run(4, 1), Run(8, 3)])
    channel = Channel("x", "", group if can_seek else replace(group, fetch_rows=None))
    whole = np.array([np.nan, np.nan, 0, 1, 2, np.nan, np.nan, np.nan, 3, 4, 5])
    for start in range(12):
        for stop in range(start, 13):
            assert_array_equal(part(channel, start, stop), whole[start:stop])
    inner = replace(channel, group=channel.group.between(3, 7))
    assert_array_equal(part(inner, 1, 3), whole[4:6])
    assert find_gaps([inner]) == {"x": [(2, 4)]}


@pytest.mark.slow
@pytest.mark.skipif(not psutil.LINUX, reason="counts the bytes read as Linux does")
@pytest.mark.parametrize("ending", SEEKING)
def test_opening_and_a_short_range_read_little_of_a_long_file(tmp_path, noise, ending):
    # EDF+ records of a page or less are read whole, so there are enough channels to make them longer.
    path = stored(tmp_path, ending, np.tile(noise, (300, 1) if ending not in ("edf", "bdf", "hea", "wav") else (80, 4)))
    read(path)  # imports the reader
    before = psutil.Process().io_counters().read_chars
    assert len(part(readers.read(path, ReadOptions()).channels[0], 300_000, 301_000)) == 1000
    size = sum(file.stat().st_size for file in tmp_path.iterdir())
    assert psutil.Process().io_counters().read_chars - before < size / 10


@pytest.mark.parametrize("per_record", [10, 3000])
def test_every_gap_and_early_stamp_is_found_among_many_records(opened, per_record):
    onsets = np.arange(600) + 0.5 * (np.arange(600) >= 200) + 100 * (np.arange(600) >= 599)
    content = edf_bytes(onsets.tolist(), per_record)
    assert opened(content).describe()["channels"][0]["gaps"] == [[200, 200.5], [599.5, 699.5]]
    early = edf_bytes([0, 1, 2, 1, 2, 3, 6], per_record).replace(b"EDF+D", b"EDF+C")
    assert "3 record(s) have no sound time stamp" in opened(early).warnings[0]


def timed_from(folder, first):
    (path := folder / "a.csv").write_text("time [s],x\n" + "".join(f"{first + n / 100:.2f},{n}\n" for n in range(400)))
    return path


@pytest.mark.parametrize(("first", "is_warned"), [(0, False), (0.01, False), (2, True), (-5, True), (1.7e9, False)])
def test_a_range_says_so_where_the_files_times_start_elsewhere(tmp_path, first, is_warned):
    recording = read(timed_from(tmp_path, first), start=1, end=2)
    assert recording["x"].data[0] == 100
    warning = f"Its times start at {first:g} s, but a range counts from the first sample."
    assert recording.warnings == [warning] * is_warned


def test_a_range_with_no_sample_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"no sample from 1 to 1\.001 s"):
        read(timed_from(tmp_path, 0), start=1, end=1.001)
