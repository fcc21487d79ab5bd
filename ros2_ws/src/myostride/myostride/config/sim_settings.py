"""Settings of the simulator. A value is ours unless its description names a source."""

from typing import Annotated, Literal

from pydantic import Field

from myostride.settings import Settings
from myostride.signal.mains import DEFAULT_MAINS_HZ

Scenario = Literal[
    "stand",
    "walk",
    "sit_to_stand",
    "squat",
    "lunge",
    "circuit",
    "ramp",
    "stairs",
    "obstacle",
    "stumble",
    "terrain",
    "seated",
    "everyday",
]
Move = Literal[
    "stand",
    "shift",
    "lean",
    "walk",
    "leading_start",
    "short_steps",
    "sudden_stop",
    "backward",
    "shuffle",
    "turn",
    "one_leg",
    "half_squat",
    "sit",
]
_Turn = Annotated[float, Field(ge=-30, le=30)]


class SimEmgSettings(Settings):
    """What the simulated electrodes pick up."""

    mvc_uv: float = Field(500.0, gt=0, le=5000)
    """RMS of a typical muscle at maximum voluntary contraction."""
    noise_uv: float = Field(4.0, gt=0, le=200)
    """RMS of the amplifier's and the skin's noise."""
    mains_hz: float = Field(DEFAULT_MAINS_HZ, ge=45, le=65)
    """Frequency of the hum."""
    hum_uv: float = Field(10.0, ge=0, le=2000)
    """Amplitude of the hum."""
    artefact_uv: float = Field(150.0, ge=0, le=5000)
    """RMS of the movement artefact, below 15 Hz, at a heel strike."""
    endurance_s: float = Field(90.0, ge=1)
    """Time constant of fatigue at full effort. Fatigue lowers the spectrum and raises the RMS."""
    lift_at_s: float | None = Field(None, ge=0)
    """When an electrode comes off the skin; null for never."""
    lift_for_s: float | None = Field(None, gt=0)
    """How long it stays off; null for good."""
    lift_channel: str | None = None
    """Which one; null for the first channel."""


class LeakModel(Settings):
    """Eccentric-mass motors shaking the electrodes. All values are ours, not measured."""

    share_mvc: float = Field(0.0, ge=0, le=2)
    """Mean rectified leak of a channel's nearest motor at 10 ms on and 100 ms off, over MVC."""
    far_share: float = Field(0.4, ge=0, le=1)
    """What the farthest motor leaks, as a share of the nearest."""
    other_channels: float = Field(1.0, ge=0, le=1)
    """What every channel but the first picks up of that, for a band nearer to one electrode."""
    motor_hz: float = Field(230.0, ge=20, le=500)
    """Turns a second at full speed."""
    spin_up_ms: float = Field(12.0, ge=1, le=200)
    """Time constant of the speed under power."""
    ring_down_ms: float = Field(30.0, ge=1, le=200)
    """Time constant of the speed without. The force goes with the square of the speed."""
    spread: float = Field(0.1, ge=0, le=0.3)
    """Relative standard deviation of strength from pulse to pulse; speed has half of it."""
    noise: float = Field(0.2, ge=0, le=2)
    """Broadband rattle, relative to the tone."""


class SimHardware(Settings):
    """How the simulated leg falls short of an ideal one. docs/simulator.md has the sources."""

    delay_ms: float = Field(10.0, ge=0, le=50)
    """From a reading to the motor's answer, in whole periods. Emulated hardware brings its own."""
    bandwidth_hz: float = Field(30.0, ge=5, le=1000)
    """Of each joint's torque, its spring and damper included."""
    rotor_inertia_kg_m2: float = Field(0.2, ge=0.02, le=0.6)
    """The rotor's inertia, as the joint feels it through the gears."""
    friction_nm: float = Field(2.0, ge=0, le=10)
    """Dry friction at each powered joint."""
    noise: float = Field(1.0, ge=0, le=10)
    """Factor on the noise of every sensor."""
    load_offset_n: float = Field(-15.0, ge=-200, le=200)
    """What the load cell reads with no load, at the start."""
    load_drift_n_min: float = Field(2.0, ge=-100, le=100)
    """How fast that offset grows at first. It settles at ten minutes' worth."""
    imus: tuple[Literal["thigh", "shank"], ...] = ("thigh", "shank")
    """The segments whose angle is measured."""
    joint_encoders: bool = True
    """Each joint has an encoder on its axis, as a stock leg does, which checks the motor's."""
    thigh_tilt_deg: float = Field(2.0, ge=-30, le=30)
    """What the thigh's IMU reads when the thigh is vertical."""
    shank_tilt_deg: float = Field(-1.0, ge=-30, le=30)
    """What the shank's IMU reads when the shank is vertical."""
    imu_turn_deg: tuple[_Turn, _Turn, _Turn] = (0.0, 0.0, 0.0)
    """How each IMU's own axes are turned about x, y and z. The two tilts above are set apart."""
    gyro_error: float = Field(0.0, ge=-0.3, le=0.3)
    """By what share those axes' gyros read too much."""
    mass_error: float = Field(0.03, ge=-0.3, le=0.3)
    """By what share the wearer is heavier than `wearer.mass_kg` says."""
    start_c: float = Field(25.0, ge=21, le=100)
    """Temperature of the motors at the start."""


class SimSettings(Settings):
    """The `sim` section of a rig."""

    scenario: Scenario = "walk"
    """What the simulated wearer does."""
    seed: int = Field(0, ge=0)
    """Seeds sensor noise, EMG and the variation from step to step."""
    duration_s: float | None = Field(None, gt=0)
    """Length of walk, stand, seated and everyday; null for no end. The others have their own."""
    repeats: int = Field(1, ge=1, le=50)
    """How often the other scenarios go through their movement."""
    speed_m_s: float = Field(1.1, ge=0.5, le=1.6)
    """Walking speed on the level."""
    end_speed_m_s: float | None = Field(None, ge=0.5, le=1.6)
    """In walk: the speed to change to, over `duration_s` or else a minute."""
    chair_height_m: float = Field(0.46, ge=0.38, le=0.6)
    """Hunt et al. 2021 used 0.38 to 0.54."""
    rise_s: float = Field(1.3, ge=0.5, le=3)
    """Time from leaving the chair to standing (0.5 to 2.2 in Hunt et al. 2021)."""
    backpack_kg: float = Field(0.0, ge=0, le=25)
    """A load that the controllers do not know of (13.6 in Hunt et al. 2021)."""
    half_rise: bool = False
    """In sit_to_stand: rise half way, and sit back."""
    slope_deg: float = Field(6.0, ge=-10, le=10)
    """Of the ramps. They are walked up and then down, so the sign makes no difference."""
    riser_m: float = Field(0.17, ge=0.1, le=0.19)
    """Height of a stair."""
    obstacle_m: float = Field(0.1, ge=0.02, le=0.15)
    """Height of the obstacle."""
    stumble_at: float = Field(0.4, ge=0.1, le=0.8)
    """In stumble: how far through the swing the foot is caught."""
    moves: tuple[Move, ...] = ()
    """In everyday: these moves, once and in this order. Empty for a random day."""
    draws: tuple[Annotated[float, Field(ge=0, le=1)], ...] = ()
    """In everyday: the first depths and paces, each from 0 to 1 of its range."""
    reaction_ms: float = Field(150.0, ge=50, le=400)
    """How long the wearer takes to feel trouble and begin to answer it."""
    effort_nm: float = Field(78.0, ge=30, le=200)
    """The knee torque that the wearer expects of an effort of EMGmax, whatever the leg gives."""
    hardware: SimHardware = Field(default_factory=SimHardware)
    emg: SimEmgSettings = Field(default_factory=SimEmgSettings)
    leak: LeakModel = Field(default_factory=LeakModel)
