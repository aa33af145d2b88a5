"""The cost of one minute from the middle of a long file: python benchmarks/ranges.py [HOURS]

Each file has 4 channels of noise at 2048 Hz. The time is that of opening it and reading the minute, at best in five
tries, with the file in the system's cache. The memory is the peak that Python and NumPy allocate meanwhile. Last
comes the whole command that runs a recipe on one channel of the EDF.
"""

from __future__ import annotations

import struct
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import soundfile

import sigloom

RATE, WIDTH = 2048, 4
SECOND = np.random.default_rng(0).integers(-3000, 3000, (RATE, WIDTH)).astype("<i2")


def write_edf(path: Path, seconds: int, is_plus: bool) -> None:
    """Records of 1 s. With `is_plus`, each has a time stamp, and every thirtieth an annotation."""
    name, size = path.suffix[1:].upper(), 3 if path.suffix == ".bdf" else 2
    signals = [(number, "", "uV", -1, 1, -32768, 32767, "", RATE, "") for number in range(WIDTH)]
    signals += [(f"{name} Annotations", "", "", -1, 1, -32768, 32767, "", 30, "")] * is_plus
    fixed = (
        "X",
        "X",
        "01.01.85",
        "00.00.00",
        256 * len(signals) + 256,
        f"{name}+C" * is_plus,
        seconds,
        1,
        len(signals),
    )
    fields = list(zip(fixed, (80, 80, 8, 8, 8, 44, 8, 8, 4), strict=True))
    fields += [(one[place], width) for place, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)) for one in signals]
    record = np.ascontiguousarray(SECOND.T, "<i4").view("u1").reshape(-1, 4)[:, :size].tobytes()
    with path.open("wb") as file:
        file.write(b"\xffBIOSEMI" if size == 3 else b"0".ljust(8))
        file.write("".join(str(value).ljust(width) for value, width in fields).encode())
        for second in range(seconds):
            notes = f"+{second}\x14\x14\0" + f"+{second}\x1530\x14stage\x14\0" * (second % 30 == 0)
            file.write(record + notes.encode().ljust(30 * size, b"\0") * is_plus)


def write_wfdb(path: Path, seconds: int, is_annotated: bool) -> None:
    path.write_text(f"a {WIDTH} {RATE} {seconds * RATE}\n" + "a.dat 16 200/mV\n" * WIDTH)
    with path.with_suffix(".dat").open("wb") as file:
        file.writelines(SECOND.tobytes() for _ in range(seconds))
    if is_annotated:  # a beat each second: a long interval, then the code for a normal beat
        path.with_suffix(".atr").write_bytes(struct.pack("<4H", 59 << 10, 0, RATE, 1 << 10) * seconds + bytes(2))


def write_wav(path: Path, seconds: int) -> None:
    with soundfile.SoundFile(path, "w", RATE, WIDTH) as file:
        for _ in range(seconds):
            file.write(SECOND)


def write_poly5(path: Path, seconds: int) -> None:
    rows, header = 512, bytearray(b"POLY SAMPLE FILE".ljust(217, b"\0"))
    struct.pack_into("<H3xHi18xiH", header, 114, RATE, 2 * WIDTH, seconds * RATE, seconds * RATE // rows, rows)
    second = b"".join(bytes(86) + block.tobytes() for block in np.split(SECOND.astype("<f4"), RATE // rows))
    with path.open("wb") as file:
        file.write(header + struct.pack("41p4x11p80x", b"(Lo) EMG", b"uV") * 2 * WIDTH)
        file.writelines(second for _ in range(seconds))


def write_hdf5(path: Path, seconds: int) -> None:
    minute = np.tile(SECOND, (60, 1))
    with h5py.File(path, "w") as file:
        file["fs"], samples = RATE, file.create_dataset("emg", (seconds * RATE, WIDTH), "i2", chunks=True)
        for start in range(0, len(samples), len(minute)):
            samples[start : start + len(minute)] = minute


FORMATS: dict[str, tuple[str, Callable[[Path, int], None]]] = {
    "EDF": ("edf", partial(write_edf, is_plus=False)),
    "EDF+": ("edf", partial(write_edf, is_plus=True)),
    "BDF": ("bdf", partial(write_edf, is_plus=False)),
    "WFDB": ("hea", partial(write_wfdb, is_annotated=False)),
    "WFDB with beats": ("hea", partial(write_wfdb, is_annotated=True)),
    "WAV": ("wav", write_wav),
    "Poly5": ("poly5", write_poly5),
    "HDF5": ("h5", write_hdf5),
}


def read_a_minute(path: Path, start: int) -> float:
    began = time.perf_counter()
    recording = sigloom.read(path, start=start, end=start + 60)
    assert recording[recording.channels].data.shape == (60 * RATE, WIDTH)
    return time.perf_counter() - began


def cost(ending: str, write: Callable[[Path, int], None], minutes: int) -> str:
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, f"a.{ending}"), 60 * minutes)
        seconds = min(read_a_minute(path, minutes // 2 * 60) for _ in range(5))
        tracemalloc.start()
        read_a_minute(path, minutes // 2 * 60)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return f"{seconds * 1000:.0f} ms, {peak / 1e6:.0f} MB"


def command_cost(minutes: int) -> str:
    with tempfile.TemporaryDirectory() as folder:
        write_edf(path := Path(folder, "a.edf"), 60 * minutes, is_plus=False)
        command = [sys.executable, "-m", "sigloom", "run", "recipes/respiratory_emg", path, "--in", "emg=0"]
        command += ["--from", f"{minutes // 2}min", "--to", f"{minutes // 2 + 1}min", "--out", Path(folder, "out")]
        run = partial(subprocess.run, command, check=True, capture_output=True)
        return f"{min(timeit.repeat(run, number=1, repeat=3)):.1f} s"


def main(hours: float) -> None:
    print(f"| Format | A file of one minute | A minute of {hours:g} h |\n| --- | --- | --- |")
    for name, (ending, write) in FORMATS.items():
        print(f"| {name} | {cost(ending, write, 1)} | {cost(ending, write, round(60 * hours))} |", flush=True)
    print(f"| `sigloom run` on the EDF | {command_cost(1)} | {command_cost(round(60 * hours))} |")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 8)
