"""The Open-Source Leg's six-axis load cell, behind each of its amplifiers.

The conversions are those of opensourceleg 3.5.0.
"""

import time
from binascii import crc_hqx
from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat

from myostride.devices.leg.buses import I2cChip, SpiChip
from myostride.devices.leg.sensors import ActuatorSensor, Part, Place, SampledSensor, Sensed, Sensor
from myostride.errors import DeviceError
from myostride.hardware import Joint

_GAUGES = 6
_SATURATED = Sensed(problem="a strain gauge is saturated; look for a broken wire")

_AMPLIFIER_DATA, _AMPLIFIER_TOP, _AMPLIFIER_MIDDLE = 8, 4095, 2048

_WORD_BYTES, _LONGEST_FRAME_WORDS, _FULL_SCALE, _REFERENCE_MV = 3, 10, 1 << 23, 1200.0
_NULL, _RESET, _WAKE, _READ, _WRITE = 0x0000, 0x0011, 0x0033, 0xA000, 0x6000
_ID, _MODE, _CLOCK = 0, 2, 3
_CHANNELS_BY_ID = {0x26: 6, 0x28: 8}
_WORDS_OF_24_BITS = 0x0110
"""For the mode register. Writing it also clears the flag that tells of a reset."""
_ALL_AT_1_KHZ = 0xFF16
_WAS_RESET, _ALL_READY = 0x0400, 0x003F
_SPI_MODE, _SETTLE_S = 1, 0.005


def _six_numbers(row: object) -> object:
    if not isinstance(row, list | tuple) or len(row) != _GAUGES or isinstance(row[0], list):
        raise ValueError(
            "needs the six numbers of the sheet's Fz row, with decimal points, "
            "as in [-1047.2, 8.6, -1047.3, -20.7, -1073.1, -8.9]"
        )
    return row


def _not_blank(row: tuple[float, ...]) -> tuple[float, ...]:
    if not any(row):
        raise ValueError("would read no load at all; copy it from the calibration sheet")
    return row


FzRow = Annotated[tuple[float, ...], BeforeValidator(_six_numbers), AfterValidator(_not_blank)]


class _LoadCell(Part):
    fz_row: FzRow | None = None
    """The Fz row of the matrix on the load cell's calibration sheet, in N per mV/V."""

    def row(self) -> Sequence[float]:
        if self.fz_row is None:
            raise DeviceError("copy the Fz row of your load cell's calibration sheet to fz_row")
        return self.fz_row

    def load(self, mv_per_v: Sequence[float], stamp_ns: int) -> Sensed:
        load_n = sum(k * strain for k, strain in zip(self.row(), mv_per_v, strict=True))
        return Sensed({"load_n": load_n}, stamp_ns)


class _DephyStrain(_LoadCell):
    gain: float = Field(125.0, gt=0)
    """As in opensourceleg."""

    def decode(self, counts: Sequence[int], stamp_ns: int) -> Sensed:
        if not all(0 < count < _AMPLIFIER_TOP for count in counts):
            return _SATURATED
        mv_per_v = 1000 / _AMPLIFIER_TOP / self.gain
        return self.load([(count - _AMPLIFIER_MIDDLE) * mv_per_v for count in counts], stamp_ns)


class AmplifierOptions(_DephyStrain):
    """Dephy's strain amplifier, on the host's I2C bus."""

    part: Literal["dephy_amplifier"]
    port: str = Field("/dev/i2c-1", min_length=1)
    address: int = Field(0x66, ge=0x08, le=0x77)

    def connect(self, place: Place) -> Sensor:
        self.row()
        return _Amplifier(self, place.rate_hz)


class ActuatorStrainOptions(_DephyStrain):
    """Dephy's strain amplifier, plugged into a Dephy actuator."""

    part: Literal["actuator"]
    joint: Joint = "knee"

    def connect(self, place: Place) -> Sensor:
        self.row()
        return ActuatorSensor(place, self.joint, lambda read, ns: self.decode(read.strain, ns))


class Ads131Options(_LoadCell):
    """The leg's SPI load cell board."""

    part: Literal["ads131m0x"]
    port: str = Field("/dev/spidev1.0", min_length=1)
    clock_hz: int = Field(8_192_000, ge=500_000, le=25_000_000)
    """Of the SPI bus."""
    gains: tuple[PositiveFloat, ...] = Field(
        (34, 34, 34, 151, 151, 151), min_length=_GAUGES, max_length=_GAUGES
    )
    """Of the board's six amplifiers."""
    excitation_v: float = Field(5.0, gt=0)

    def connect(self, place: Place) -> Sensor:
        self.row()
        return _Ads131(self, place.rate_hz)


LoadCellOptions = Annotated[
    Ads131Options | AmplifierOptions | ActuatorStrainOptions, Field(discriminator="part")
]


class _Amplifier(SampledSensor):
    def __init__(self, options: AmplifierOptions, rate_hz: float) -> None:
        self._options, self._chip = options, I2cChip(options.port, options.address)
        super().__init__(self._chip, rate_hz)

    def wake(self) -> None:
        self.sample()

    def sample(self) -> Sensed:
        packed = int.from_bytes(self._chip.read(_AMPLIFIER_DATA, 10)[:9])
        counts = [packed >> 12 * n & _AMPLIFIER_TOP for n in reversed(range(_GAUGES))]
        return self._options.decode(counts, time.time_ns())


class _Ads131(SampledSensor):
    """Each frame holds the answer to the last one's command, every channel, and a CRC."""

    def __init__(self, options: Ads131Options, rate_hz: float) -> None:
        self._options, self._words = options, _LONGEST_FRAME_WORDS
        self._chip = SpiChip(options.port, _SPI_MODE, options.clock_hz)
        super().__init__(self._chip, rate_hz)

    def _frame(self, *words: int) -> bytes:
        sent = b"".join((word << 8).to_bytes(_WORD_BYTES) for word in words)
        return self._chip.transfer(sent.ljust(self._words * _WORD_BYTES, b"\0"))

    def wake(self) -> None:
        self._frame(_RESET)
        time.sleep(_SETTLE_S)
        self._frame(_READ | _ID << 7)
        if (channels := _CHANNELS_BY_ID.get(self._frame(_NULL)[0])) is None:
            raise DeviceError("no ADS131M06 or M08 answers; check the board's power and cable")
        self._words = channels + 2
        self._frame(_WRITE | _MODE << 7, _WORDS_OF_24_BITS)
        self._frame(_WRITE | _CLOCK << 7, _ALL_AT_1_KHZ)
        self._frame(_WAKE)
        time.sleep(_SETTLE_S)
        self._frame(_NULL)

    def sample(self) -> Sensed | None:
        # It keeps two samples, and gives the older first.
        frames = self._frame(_NULL), self._frame(_NULL)
        for frame in frames:
            if crc_hqx(frame[:-_WORD_BYTES], 0xFFFF) != int.from_bytes(frame[-_WORD_BYTES:-1]):
                raise DeviceError("its frames are damaged; check its cable, or lower clock_hz")
        status = int.from_bytes(frames[0][:2])
        if status & _WAS_RESET:
            raise DeviceError("it has been reset; check its power")
        if status & _ALL_READY != _ALL_READY:
            return None
        starts = range(_WORD_BYTES, _WORD_BYTES * (_GAUGES + 1), _WORD_BYTES)
        counts = [int.from_bytes(frames[1][at : at + _WORD_BYTES], signed=True) for at in starts]
        if max(map(abs, counts)) >= _FULL_SCALE - 1:
            return _SATURATED
        mv_per_v = _REFERENCE_MV / _FULL_SCALE / self._options.excitation_v
        # Every second gauge is wired the other way round.
        pairs = enumerate(zip(counts, self._options.gains, strict=True))
        strains = [(-1) ** n * count * mv_per_v / gain for n, (count, gain) in pairs]
        return self._options.load(strains, time.time_ns())
