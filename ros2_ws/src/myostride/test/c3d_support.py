"""Writes C3D files byte by byte, in the forms that no one library writes."""

import struct

import numpy as np

PROCESSORS = {"intel": 84, "dec": 85, "mips": 86}
CORNERS = [[600, 400, 0], [600, 0, 0], [0, 0, 0], [0, 400, 0]]
"""Of a plate on the floor, with its own z pointing down."""


def c3d_bytes(analogs, parameters=(), points=None, *, each=10, rate_hz=100.0, first=1, **form):
    """`analogs` are stored words by channel, and `points` frame x point x (x, y, z, residual).

    `parameters` maps GROUP:NAME to text, integers or floats, or to None to leave a usual one out.
    `form` may give `processor`, `integers`, `encoding`, and the header's `last` and `words`.
    """
    processor, integers = form.get("processor", "intel"), form.get("integers", False)
    order = ">" if processor == "mips" else "<"

    def floats(values):
        values = np.asarray(values, np.float32)
        if processor != "dec":
            return values.astype(f"{order}f4").tobytes()
        return (4 * values.ravel()).view("<u2").reshape(-1, 2)[:, ::-1].tobytes()

    def words(values):
        return (np.atleast_1d(values).astype(np.int64) % 2**16).astype(f"{order}u2").tobytes()

    analogs = np.atleast_2d(analogs)
    count, frames, scale = len(analogs), analogs.shape[1] // each, 0.1 if integers else -1.0
    points = np.zeros((frames, 0, 4)) if points is None else np.asarray(points)
    usual = {
        "POINT:USED": points.shape[1],
        "POINT:SCALE": scale,
        "POINT:RATE": rate_hz,
        "POINT:FRAMES": min(frames, 65535),
        "POINT:DATA_START": 10,
        "ANALOG:USED": count,
        "ANALOG:RATE": rate_hz * each,
        "ANALOG:GEN_SCALE": 1.0,
        "ANALOG:SCALE": [1.0] * count,
        "ANALOG:OFFSET": [0] * count,
        "ANALOG:LABELS": [f"EMG{n + 1}" for n in range(count)],
        "ANALOG:UNITS": ["V"] * count,
    }
    given = {key: value for key, value in (usual | dict(parameters)).items() if value is not None}
    groups = list(dict.fromkeys(key.partition(":")[0] for key in given))

    def entry(group, name, body):
        return struct.pack("bb", len(name), group) + name.encode() + words(len(body) + 2) + body

    section = bytes([1, 80, 8, PROCESSORS[processor]])
    section += b"".join(entry(-n, name, b"\0") for n, name in enumerate(groups, 1))
    for key, value in given.items():
        array = np.asarray(value)
        kind, shape = 2 if array.dtype.kind == "i" else 4, array.shape[::-1]
        if array.dtype.kind == "U":
            texts = [text.encode(form.get("encoding", "utf-8")) for text in array.flat]
            size = max(map(len, texts))
            kind, shape, data = -1, (size, *shape), b"".join(text.ljust(size) for text in texts)
        else:
            data = words(array) if kind == 2 else floats(array)
        body = struct.pack("bB", kind, len(shape)) + bytes(shape) + data + b"\0"
        group, name = key.split(":")[:2]  # A third part lets a name be given twice.
        section += entry(groups.index(group) + 1, name, body)
    last = form.get("last", min(first + frames - 1, 65535))
    header = bytes([2, 80]) + words([points.shape[1], form.get("words", count * each), first, last])
    header += words(0) + floats(scale) + words([10, each]) + floats(rate_hz)
    rows = np.c_[points.reshape(frames, -1), analogs.T.reshape(frames, -1)]
    data = header.ljust(512, b"\0") + section.ljust(8 * 512, b"\0")
    data += words(np.rint(rows)) if integers else floats(rows)
    return data + bytes(-len(data) % 512)


def stance(start_s=0.2, end_s=0.8, seconds=1.0):
    """700 N from `start_s` to `end_s`, at 1000 Hz."""
    times = np.arange(round(seconds * 1000)) / 1000
    return 700 * np.clip(np.minimum(times - start_s, end_s - times) / 0.014, 0, 1)


def plates(*loads):
    """The analog channels and the parameters of plates in a row along x."""
    analogs = np.zeros((6 * len(loads), len(loads[0])))
    analogs[2::6] = -np.array(loads)
    numbers = range(1, len(loads) + 1)
    return analogs, {
        "ANALOG:LABELS": [f"{q}{axis}{n}" for n in numbers for q in "FM" for axis in "xyz"],
        "ANALOG:UNITS": (["N"] * 3 + ["Nmm"] * 3) * len(loads),
        "FORCE_PLATFORM:USED": len(loads),
        "FORCE_PLATFORM:TYPE": [2] * len(loads),
        "FORCE_PLATFORM:CHANNEL": np.arange(1, len(analogs) + 1).reshape(-1, 6),
        "FORCE_PLATFORM:ORIGIN": np.zeros((len(loads), 3)),
        "FORCE_PLATFORM:CORNERS": [np.add(CORNERS, [600.0 * (n - 1), 0, 0]) for n in numbers],
    }


def events(*marked):
    """The parameters of events, each a context, a label and a time."""
    contexts, labels, times = zip(*marked, strict=True)
    return {
        "EVENT:USED": len(marked),
        "EVENT:CONTEXTS": contexts,
        "EVENT:LABELS": labels,
        "EVENT:TIMES": [divmod(float(time_s), 60) for time_s in times],
    }
