"""The options that every Open-Source Leg has, whichever motors: above all, its sensors."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from myostride.devices.leg.bhi260ap import Bhi260Options
from myostride.devices.leg.buses import bus_of
from myostride.devices.leg.encoders import EncoderOptions
from myostride.devices.leg.imus import ActuatorImuOptions, Bno055Options, ImuAxes
from myostride.devices.leg.load_cells import AmplifierOptions, FzRow, LoadCellOptions
from myostride.devices.leg.microstrain import MicroStrainOptions
from myostride.devices.leg.reserves import BatteryOptions
from myostride.devices.leg.sensors import Part, SensorBoardOptions
from myostride.devices.link import LinkOptions
from myostride.hardware import Joint
from myostride.settings import Settings

_AnyImu = Annotated[
    MicroStrainOptions | Bhi260Options | Bno055Options | ActuatorImuOptions,
    Field(discriminator="part"),
]


class SegmentImus(Settings):
    """An IMU for each segment that has one."""

    thigh: _AnyImu | None = None
    shank: _AnyImu | None = None
    foot: _AnyImu | None = None


class JointEncoders(Settings):
    """An encoder for each joint that has one."""

    knee: EncoderOptions | None = None
    ankle: EncoderOptions | None = None


class ImuOptions(ImuAxes):
    """A BNO055 in the `i2c` section."""

    address: Literal[0x28, 0x29]
    """Set by the chip's address pin."""
    bus: int | None = Field(None, ge=0)
    """Null is the amplifier's bus, on which it can delay the load."""


class I2cOptions(Settings):
    """Short for a `dephy_amplifier` and `bno055` IMUs."""

    bus: int = Field(1, ge=0)
    """The N of /dev/i2c-N."""
    amplifier_address: int = Field(0x66, ge=0x08, le=0x77)
    """The amplifier's default."""
    amplifier_gain: float = Field(125.0, gt=0)
    """As in opensourceleg."""
    fz_row: FzRow | None = None
    """The Fz row of the matrix on the load cell's calibration sheet, in N per mV/V."""
    thigh: ImuOptions | None = None
    shank: ImuOptions | None = None

    @model_validator(mode="after")
    def _apart(self) -> Self:
        thigh, shank = self.thigh, self.shank
        if thigh and shank and (thigh.bus, thigh.address) == (shank.bus, shank.address):
            raise ValueError("thigh and shank need different addresses")
        return self

    def parts(self) -> dict[str, Part]:
        port = f"/dev/i2c-{self.bus}"
        amplifier = AmplifierOptions(
            part="dephy_amplifier",
            port=port,
            address=self.amplifier_address,
            gain=self.amplifier_gain,
            fz_row=self.fz_row,
        )
        return {"load cell": amplifier} | {
            f"{segment} IMU": Bno055Options(
                part="bno055",
                port=port if imu.bus is None else f"/dev/i2c-{imu.bus}",
                address=imu.address,
                axes=imu.axes,
            )
            for segment, imu in (("thigh", self.thigh), ("shank", self.shank))
            if imu
        }


class OslOptions(LinkOptions):
    """The options that every kind of leg has."""

    load_cell: LoadCellOptions | None = None
    imus: SegmentImus = SegmentImus()
    encoders: JointEncoders = JointEncoders()
    battery: BatteryOptions = BatteryOptions()
    i2c: I2cOptions | None = None
    """Load cell and IMUs on I2C."""
    sensor_board: SensorBoardOptions | None = None
    """Any of the sensors, behind a serial port."""
    load_sign: Literal[1, -1] = 1
    """-1 where the load cell reads standing as negative, as with the Dephy amplifier."""
    load_zero_n: float = Field(0.0, ge=-2000, le=2000)
    """Taken off the load. `myostride check` finds it, with the leg hanging free."""
    homing_torque_nm: float = Field(10.0, ge=1, le=30)
    """Most torque while homing or checking direction (our value)."""
    fall_protection: Literal["brake", "harness"] | None = None
    """The operator's statement of what holds the wearer up if the motors do not."""

    @model_validator(mode="after")
    def _one_source_each(self) -> Self:
        on_board = self.sensor_board.channels if self.sensor_board else ()
        if [bool(self.load_cell), bool(self.i2c), "load_n" in on_board].count(True) != 1:
            raise ValueError(
                "needs one of load_cell, i2c and a sensor_board with load_n, "
                "to say where the load cell is"
            )
        parts, places = self.parts(), set()
        for segment, imu in self.imus:
            if imu and (getattr(self.i2c, segment, None) or f"{segment}_rad" in on_board):
                raise ValueError(f"imus.{segment}: the {segment} has an IMU already")
        for name, part in parts.items():
            if port := getattr(part, "port", None):
                if (place := (port, getattr(part, "address", None))) in places:
                    raise ValueError(f"the {name} has the port and address of another sensor")
                places.add(place)
        if self.load_cell and (imus := self.imus_on_the_loads_bus()):
            raise ValueError(f"the {imus[0]} would delay the load cell; give it a bus of its own")
        return self

    def encoder(self, joint: Joint) -> EncoderOptions | None:
        return self.encoders.knee if joint == "knee" else self.encoders.ankle

    def parts(self) -> dict[str, Part]:
        """Every sensor, by a name whose first word is its segment or joint if it has one."""
        parts: dict[str, Part | None] = {"leg sensors": self.sensor_board}
        parts |= self.i2c.parts() if self.i2c else {"load cell": self.load_cell}
        parts |= {f"{segment} IMU": imu for segment, imu in self.imus if imu}
        parts |= {f"{joint} encoder": encoder for joint, encoder in self.encoders}
        parts["battery monitor"] = self.battery.monitor
        return {name: part for name, part in parts.items() if part}

    def imus_on_the_loads_bus(self) -> list[str]:
        """The IMUs whose transfers the load cell's would have to wait for."""
        buses = {name: bus_of(getattr(part, "port", "")) for name, part in self.parts().items()}
        shared = buses.get("load cell")
        return [name for name, bus in buses.items() if "IMU" in name and bus and bus == shared]
