"""An emulator for each sensor that a leg's options name, mounted as the options say."""

from collections.abc import Mapping, Sequence
from math import cos, radians, sin
from pathlib import Path
from typing import Any

import numpy as np

from myostride.devices.emulators import chips
from myostride.devices.emulators.boards import SensorBoardEmulator
from myostride.devices.emulators.microstrain import MicroStrainEmulator
from myostride.devices.emulators.wire import Emulator
from myostride.devices.leg.imus import STANDARD_GRAVITY_M_S2, ImuAxes
from myostride.devices.leg.load_cells import Ads131Options, AmplifierOptions
from myostride.devices.leg.options import OslOptions
from myostride.devices.leg.sensors import SENSOR_FIELDS
from myostride.messages.leg import IMU_CHANNELS

EXAMPLE_FZ_ROW = (-1047.168, 8.639, -1047.282, -20.7, -1073.088, -8.923)
"""The load cell of opensourceleg's walking example, where the rig has no calibration yet."""
_ZEROS_DEG = {"knee": 301.0, "ankle": 12.0}
"""Where the rig has none yet. Both make the count wrap within the joint's range."""


class LegSensors:
    """`changes` leads the driver's options here. `parts` has each chip by its place."""

    def __init__(self, options: OslOptions, folder: Path) -> None:
        self._options, self._folder = options, folder
        self.changes: dict[str, Any] = {}
        self.parts: dict[str, Any] = {}
        self.emulators: dict[str, Emulator] = {}
        if options.i2c or options.sensor_board:
            self._add_board()
        if isinstance(cell := options.load_cell, Ads131Options):
            self._on_a_bus("load_cell", chips.Ads131(cell.gains, cell.excitation_v))
        elif isinstance(cell, AmplifierOptions):
            self._on_a_bus("load_cell", chips.StrainAmplifier(cell.gain), cell.address)
        self._row = np.array((cell and cell.fz_row) or EXAMPLE_FZ_ROW)
        if cell:
            self.changes["load_cell.fz_row"] = self._row.tolist()
        for segment, imu in options.imus:
            if imu:
                self._add_imu(f"imus.{segment}", imu)
        for joint, encoder in options.encoders:
            if encoder:
                self._on_a_bus(f"encoders.{joint}", chips.As5048(), encoder.address)
                zero_deg = _ZEROS_DEG[joint] if encoder.zero_deg is None else encoder.zero_deg
                self.changes[f"encoders.{joint}.zero_deg"] = zero_deg
        if monitor := options.battery.monitor:
            self._on_a_bus("battery.monitor", chips.Ina228(), monitor.address)

    def _add(self, place: str, part: object, emulator: Emulator) -> None:
        self.parts[place], self.emulators[place] = part, emulator
        self.changes |= {f"{place}.{key}": value for key, value in emulator.options().items()}

    def _on_a_bus(self, place: str, chip: Any, address: int | None = None) -> None:
        on_bus = chip if address is None else {address: chip}
        self._add(place, chip, chips.BusEmulator(self._folder / place, on_bus))

    def _add_board(self) -> None:
        """It also stands in for the `i2c` section. It sends whatever no other part does."""
        others = [f"{segment}_" for segment, imu in self._options.imus if imu]
        others += ["load_n"] * bool(self._options.load_cell)
        channels = (n for n in SENSOR_FIELDS + IMU_CHANNELS if not n.startswith(tuple(others)))
        board = SensorBoardEmulator(self._folder / "sensors", tuple(channels))
        self._add("sensor_board", board, board)
        self.changes["i2c"] = None

    def _add_imu(self, place: str, imu: Any) -> None:
        if imu.part == "microstrain":
            self._add(place, (part := MicroStrainEmulator(self._folder / place)), part)
        elif imu.part == "bno055":
            self._on_a_bus(place, chips.Bno055(), imu.address)
        elif imu.part == "bhi260ap":
            self._on_a_bus(place, chips.Bhi260())
            (firmware := self._folder / "BHI260AP.fw").write_bytes(b"\x2b\x66" + bytes(1000))
            self.changes[f"{place}.firmware"] = str(firmware)

    def push(self, values: Mapping[str, float]) -> None:
        """Have every part measure `values`: fields of a LegState, IMU channels and battery_v."""
        options, parts = self._options, self.parts
        raw_n = (values["load_n"] + options.load_zero_n) * options.load_sign
        if board := parts.get("sensor_board"):
            board.push([raw_n if name == "load_n" else values[name] for name in board.channels])
        if cell := parts.get("load_cell"):
            cell.mv_per_v = (self._row * raw_n / (self._row @ self._row)).tolist()
        for segment, imu in options.imus:
            if part := parts.get(f"imus.{segment}"):
                feel(part, imu, segment, values)
                if isinstance(part, MicroStrainEmulator):
                    part.push()
        for joint, encoder in options.encoders:
            if encoder:
                angle_rad = values[f"{joint}_rad"]
                if encoder.spring_nm_rad:
                    angle_rad -= values[f"{joint}_nm"] / encoder.spring_nm_rad
                zero_rad = radians(self.changes[f"encoders.{joint}.zero_deg"])
                parts[f"encoders.{joint}"].angle_rad = zero_rad + encoder.sign * angle_rad
        if monitor := parts.get("battery.monitor"):
            monitor.volts = values["battery_v"]


def feel(chip: chips.Motion, imu: ImuAxes, segment: str, values: Mapping[str, float]) -> None:
    """Give `chip`, which is mounted as `imu` says, the motion of its segment."""

    def along_chip(vector: Sequence[float]) -> list[float]:
        turned = {a[-1]: -v if a[0] == "-" else v for a, v in zip(imu.axes, vector, strict=True)}
        return [turned[axis] for axis in "xyz"]

    foot_rad = values["shank_rad"] + values["ankle_rad"]
    angle_rad, gravity = values.get(f"{segment}_rad", foot_rad), STANDARD_GRAVITY_M_S2
    chip.up = along_chip([gravity * sin(angle_rad), 0.0, gravity * cos(angle_rad)])
    chip.acc = along_chip([values[f"{segment}_acc_{axis}"] for axis in "xyz"])
    chip.gyro = along_chip([values[f"{segment}_gyro_{axis}"] for axis in "xyz"])
