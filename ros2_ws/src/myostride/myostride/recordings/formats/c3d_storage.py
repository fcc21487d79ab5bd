"""The parameters and samples of a C3D file, as c3d.org specifies them and as writers bend that.

Neither Python library reads all that laboratories have. ezc3d 1.7 takes unsigned samples and
offsets for signed, miscounts beyond 65,535 frames, and refuses big-endian files. c3d 0.6 refuses
a file that repeats a parameter, or whose header and parameters differ. The tests hold this module
to each where it is right.
"""

import itertools
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myostride.errors import InputError
from myostride.input_limits import check_shape
from myostride.text import decoded

Floats = NDArray[np.float64]

_BLOCK_BYTES = 512
_DEC, _MIPS = 85, 86
"""The processors whose numbers are not Intel's."""
_WORDS = 2**16
_MOST_HEADER_EVENTS = 18
_TEXT, _BYTE, _INTEGER, _FLOAT = -1, 1, 2, 4


class C3dFile:
    """One file. What it lacks, or what had to be assumed, is added to `notes`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notes: list[str] = []
        with path.open("rb") as file:
            self._head = head = file.read(2 * 256 * _BLOCK_BYTES)
        start = (head[0] - 1) * _BLOCK_BYTES
        if head[1:2] != b"\x50" or not _BLOCK_BYTES <= start < len(head) - 4:
            raise InputError(f"{path}: not a C3D file, or cut short before its data")
        self._processor = head[start + 3]
        self._order = ">" if self._processor == _MIPS else "<"
        words = np.frombuffer(head, f"{self._order}u2", 10).tolist()
        self.point_count, analog_words, first, last = words[1:5]
        data_block, each = words[8:10]
        self._parameters = self._read_parameters(start + 4, (data_block - 1) * _BLOCK_BYTES)
        self._scale = self._floats(head[12:16]).item() or self.number("POINT:SCALE")
        self.rate_hz = _shortest(self._floats(head[20:24]).item() or self.number("POINT:RATE"))
        if not (0 < self.rate_hz < math.inf and math.isfinite(self._scale)):
            raise InputError(f"{path}: the header gives no usable frame rate or scale")
        used = int(self.number("ANALOG:USED"))
        whole_bytes = (last - first + 1) * 2 * (4 * self.point_count + used * each)
        room = path.stat().st_size - (data_block - 1) * _BLOCK_BYTES
        if used == analog_words and room >= whole_bytes * (1 if self._scale > 0 else 2):
            analog_words *= max(each, 1)  # MotionMonitor counts the channels, not their samples.
        if used <= 0 or analog_words % used:
            used = analog_words // each if each and not analog_words % each else analog_words
        self.analog_count = used if analog_words else 0
        self.analog_rate_hz = self.rate_hz * (analog_words // used if used else 0)
        check_shape(path, self.analog_count)
        self.first_frame = first
        self._frames = self._read_frames(
            data_block or int(self.number("POINT:DATA_START")),
            4 * self.point_count + analog_words,
            last,
        )

    def numbers(self, name: str) -> Floats:
        """A parameter's values with its continuations (SCALE2...); none if it is absent."""
        parts = [np.empty(0)]
        for kind, _, data in self._continued(name):
            if kind == _FLOAT:
                parts.append(self._floats(data))
            elif kind != _TEXT:
                parts.append(np.frombuffer(data, f"{self._order}i{kind}").astype(np.float64))
        return np.concatenate(parts)

    def number(self, name: str, default: float = 0.0) -> float:
        """The first value of a parameter."""
        values = self.numbers(name)
        return float(values[0]) if len(values) and math.isfinite(values[0]) else default

    def shape(self, name: str) -> tuple[int, ...]:
        """A parameter's dimensions, the fastest first."""
        return self._parameters[name][1] if name in self._parameters else ()

    def texts(self, name: str, count: int = 0) -> list[str]:
        """A parameter's texts, filled up with empty ones to at least `count`."""
        texts: list[str] = []
        for kind, shape, data in self._continued(name):
            if kind == _TEXT and data:
                size = shape[0] if shape else 1
                texts += (_text(data[at : at + size]) for at in range(0, len(data), size))
        return texts + [""] * (count - len(texts))

    def header_events(self) -> list[tuple[str, float]]:
        """The label and time of each event that the header holds."""
        count = int(np.frombuffer(self._head, f"{self._order}u2", 1, 300)[0])
        times = self._floats(self._head[304 : 304 + 4 * min(count, _MOST_HEADER_EVENTS)])
        return [(_text(self._head[396 + 4 * i :][:4]), t) for i, t in enumerate(times.tolist())]

    def point(self, index: int) -> Floats:
        """Three rows of coordinates; NaN where the point was not seen."""
        words = self._values(self._frames[:, 4 * index : 4 * index + 4]).T
        return np.where(words[3] < 0, np.nan, words[:3] * (self._scale if self._scale > 0 else 1))

    def analogs(self) -> list[Floats]:
        """Each analog channel in its unit."""
        count = self.analog_count
        scales, offsets = self.numbers("ANALOG:SCALE"), self.numbers("ANALOG:OFFSET")
        if len(scales) < count:
            self.notes.append(f"{count - len(scales)} analog channels have no scale; 1 is assumed.")
        scales = np.r_[scales, np.ones(count)] * (self.number("ANALOG:GEN_SCALE") or 1.0)
        offsets = np.r_[offsets, np.zeros(count)]
        unsigned = self.texts("ANALOG:FORMAT", 1)[0].upper() == "UNSIGNED"
        channels = []
        for index, (scale, offset) in enumerate(zip(scales[:count], offsets, strict=False)):
            values = self._values(self._frames[:, 4 * self.point_count + index :: count]).ravel()
            if unsigned or self._meant_unsigned(values, offset):
                offset %= _WORDS
                values = values % _WORDS if self._scale > 0 else values
            channels.append((values - offset) * scale)
        return channels

    def _meant_unsigned(self, values: Floats, offset: float) -> bool:
        """Writers put a converter's zero near 32,768 and still say SIGNED, or say nothing."""
        if abs(offset) < _WORDS / 4:
            return False
        return self._scale > 0 or bool(np.mean(values > offset + _WORDS / 2) > 0.5)

    def _continued(self, name: str) -> list[tuple[int, tuple[int, ...], bytes]]:
        names = itertools.chain([name], (f"{name}{n}" for n in itertools.count(2)))
        there = itertools.takewhile(self._parameters.__contains__, names)
        return [self._parameters[key] for key in there]

    def _floats(self, data: bytes) -> Floats:
        return self._from_words(np.frombuffer(data, f"{self._order}u4"))

    def _from_words(self, words: NDArray[Any]) -> Floats:
        words = words.astype(np.uint32)
        if self._processor == _DEC:  # The halves are swapped, and the exponent is two higher.
            words = words << 16 | words >> 16
        values = words.view(np.float32).astype(np.float64) / (4 if self._processor == _DEC else 1)
        return np.where(np.isinf(values), np.nan, values)

    def _values(self, words: NDArray[Any]) -> Floats:
        return words.astype(np.float64) if self._scale > 0 else self._from_words(words)

    def _read_parameters(
        self, at: int, data_at: int
    ) -> dict[str, tuple[int, tuple[int, ...], bytes]]:
        """Type, dimensions and bytes by GROUP:NAME. The count of blocks is often wrong."""
        head = self._head[:data_at] if data_at > at else self._head
        groups: dict[int, str] = {}
        found = []
        while at + 4 < len(head) and head[at] and head[at + 1]:
            length, group = np.frombuffer(head, np.int8, 2, at).tolist()
            link = at + 2 + abs(length)
            name = _text(head[at + 2 : link]).upper()
            step = int.from_bytes(head[link : link + 2], "big" if self._order == ">" else "little")
            if group < 0:
                groups.setdefault(-group, name)
            elif parameter := _parameter(head, link + 2):
                found.append((group, name, parameter))
            else:
                self.notes.append(f"The parameters are damaged from byte {at} on, and left out.")
                break
            at = link + step if step else len(head)
        return {f"{groups.get(group)}:{name}": value for group, name, value in reversed(found)}

    def _read_frames(self, block: int, width: int, last: int) -> NDArray[Any]:
        dtype = np.dtype(self._order + ("i2" if self._scale > 0 else "u4"))
        start, end = (block - 1) * _BLOCK_BYTES, self.path.stat().st_size
        if not width:
            return np.empty((0, 0), dtype)
        rotations = (int(self.number("ROTATION:DATA_START")) % _WORDS - 1) * _BLOCK_BYTES
        if self.number("ROTATION:USED") and start < rotations < end <= _WORDS * _BLOCK_BYTES:
            end = rotations
        room = (end - start) // (width * dtype.itemsize)
        if block < 2 or room < 1:
            raise InputError(f"{self.path}: cut short before its data")
        stated = self._frame_count(last, room)
        check_shape(self.path, 0, min(stated or room, room) * width)
        frames = np.fromfile(self.path, dtype, min(stated or room, room) * width, offset=start)
        frames = frames.reshape(-1, width)
        if not stated:
            padding = frames[len(frames) - (_BLOCK_BYTES - 1) // (width * dtype.itemsize) :]
            zeros = len(padding) - np.flatnonzero(padding.any(axis=1)).max(initial=-1) - 1
            frames = frames[: len(frames) - zeros]
            self.notes.append(f"The number of frames is not stated; {len(frames)} are there.")
        elif stated > room:
            self.notes.append(f"The file is cut short: it has {room} of {stated} frames.")
        return frames

    def _frame_count(self, last: int, room: int) -> int:
        """0 if it is not stated. The header's 16 bits either stop at their limit, or wrap round."""
        count: int = last - self.first_frame + 1
        fields = [self.numbers(f"TRIAL:ACTUAL_{end}_FIELD") % _WORDS for end in ("START", "END")]
        begin, end = (
            int(f[0] + _WORDS * f[1]) if len(f) == 2 and f.sum() > 0 else 0 for f in fields
        )
        if begin and self.first_frame in (begin % _WORDS, min(begin, _WORDS - 1)):
            self.first_frame = begin
        if last < _WORDS - 1 and count > 0 and room < count + _WORDS:
            return count
        longer = (end - begin + 1, self.number("POINT:LONG_FRAMES"), self.number("POINT:FRAMES"))
        if stated := next((int(n) for n in longer if n > max(count, 1)), 0):
            return stated
        return count if count in longer and room < count + _BLOCK_BYTES else 0


def _parameter(head: bytes, at: int) -> tuple[int, tuple[int, ...], bytes] | None:
    if at + 2 > len(head):
        return None
    kind, start = int.from_bytes(head[at : at + 1], signed=True), at + 2 + head[at + 1]
    shape = tuple(head[at + 2 : start])
    end = start + abs(kind) * math.prod(shape)
    whole = kind in (_TEXT, _BYTE, _INTEGER, _FLOAT) and end <= len(head)
    return (kind, shape, head[start:end]) if whole else None


def _text(data: bytes) -> str:
    return decoded(data.partition(b"\0")[0]).strip()


def _shortest(rate_hz: float) -> float:
    """The decimal that a 32-bit rate stands for, such as 59.94."""
    return float(str(np.float32(rate_hz)))
