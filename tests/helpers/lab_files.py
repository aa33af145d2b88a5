"""Spike2 and C3D files, put together byte by byte from the formats' descriptions."""

import struct

import numpy as np

ADC, RISE, MARKER, WAVE_MARK, TEXT_MARK, REAL_WAVE = 1, 3, 5, 6, 8, 9


def waveform(title, samples, step, starts=(0,), kind=ADC, scale=1.0, offset=0.0, unit="mV", block=100):
    """A Spike2 channel whose samples are split evenly among runs that begin at the ticks `starts`."""
    blocks = []
    for start, run in zip(
        starts, np.split(np.asarray(samples, "<i2" if kind == ADC else "<f4"), len(starts)), strict=True
    ):
        for first in range(0, len(run), block):
            part = run[first : first + block]
            blocks.append((start + first * step, start + (first + len(part) - 1) * step, len(part), part.tobytes()))
    return {
        "title": title,
        "kind": kind,
        "step": step,
        "scale": scale,
        "offset": offset,
        "unit": unit,
        "blocks": blocks,
    }


def marks(title, kind, ticks, codes=(), extras=(), extra_bytes=0):
    items = [struct.pack("<i", tick) for tick in ticks]
    for number, code in enumerate(codes):
        items[number] += bytes([code, 7, 0, 0]) + (extras[number] if extras else b"").ljust(extra_bytes, b"\0")
    blocks = [(ticks[0], ticks[-1], len(ticks), b"".join(items))]
    return {"title": title, "kind": kind, "step": 100, "extra": extra_bytes, "blocks": blocks}


def spike2_bytes(channels, version=6, microseconds=10):
    header = bytearray(5120)
    struct.pack_into("<h10s8shhhih", header, 0, version, b"(C) CED 87", b"00000000", microseconds, 2, 1, 5120, 32)
    struct.pack_into("<d", header, 44, 1e-6 if version >= 6 else 0)
    body, per_place = b"", 512 if version == 9 else 1
    for number, channel in enumerate(channels):
        sizes = [-(-(20 + len(block[3])) // 512) * 512 for block in channel["blocks"]]
        places = [-1, *((len(header) + len(body) + np.cumsum([0, *sizes[:-1]])) // per_place).tolist(), -1]
        for index, (first, last, count, items) in enumerate(channel["blocks"]):
            head = struct.pack("<iiiihH", places[index], places[index + 2], first, last, number + 1, count)
            body += (head + items).ljust(sizes[index], b"\0")
        at = 512 + 140 * number
        struct.pack_into("<iiHH", header, at + 6, places[1], places[-2], len(sizes), channel.get("extra", 0))
        step, divide = (channel["step"], 1) if version >= 6 else (0, channel["step"] // 2)
        struct.pack_into("<ih10pfB", header, at + 102, step, 0, channel["title"].encode(), 0, channel["kind"])
        scaling = channel.get("scale", 1), channel.get("offset", 0), channel.get("unit", "").encode("latin-1")
        struct.pack_into("<ff6pH", header, at + 124, *scaling, divide)
    return bytes(header) + body


def c3d_bytes(stored, rows, frame_rate, parameters, processor="Intel", first=1, points=2):
    """`stored` is (samples, channels). A parameter is a list of texts, or an array of int16 or float32."""
    order = ">" if processor == "MIPS" else "<"

    def packed(values):
        values = np.asarray(values)
        if values.dtype.kind != "f":
            return values.astype(f"{order}u2").tobytes()
        if processor == "DEC":  # an exponent that is larger by 2, and the halves swapped
            return (values * 4).astype("<f4").reshape(-1).view("<u2").reshape(-1, 2)[:, ::-1].tobytes()
        return values.astype(f"{order}f4").tobytes()

    frames, width = len(stored) // rows, stored.shape[1]
    scale = -0.1 if stored.dtype.kind == "f" else 0.1
    usual = {"POINT:USED": points, "POINT:SCALE": scale, "POINT:RATE": frame_rate, "POINT:FRAMES": min(frames, 0xFFFF)}
    usual |= {"ANALOG:USED": width, "ANALOG:RATE": frame_rate * rows, "ANALOG:GEN_SCALE": 1.0}
    groups, section = [], bytes([1, 80, 8, 84 + ["Intel", "DEC", "MIPS"].index(processor)])

    def entry(number, name, body):
        return struct.pack("bb", len(name), number) + name.encode() + packed(len(body) + 3) + body + b"\0"

    for key, value in (usual | parameters).items():
        group, name = key.split(":")
        if group not in groups:
            groups.append(group)
            section += entry(-len(groups), group, b"")
        if isinstance(value, list):
            size, shape, data = -1, (16, len(value)), b"".join(text.encode().ljust(16) for text in value)
        else:
            size, shape, data = 4 if np.asarray(value).dtype.kind == "f" else 2, np.shape(value)[::-1], packed(value)
        section += entry(groups.index(group) + 1, name, struct.pack("bB", size, len(shape)) + bytes(shape) + data)
    header = b"\x02P" + packed([points, rows * width, first, min(first + frames - 1, 0xFFFF), 0])
    header += packed(scale) + packed([10, rows]) + packed(frame_rate)
    body = packed(np.hstack([np.ones((frames, 4 * points), stored.dtype), stored.reshape(frames, -1)]))
    return header.ljust(512, b"\0") + section.ljust(8 * 512, b"\0") + body + bytes(-len(body) % 512)


def events_of(recording):
    """Each annotation's time, to the microsecond, and label."""
    return [(round(note["time"], 6), note["label"]) for note in recording.describe()["annotations"]]
