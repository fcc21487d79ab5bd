"""A powered joint's motor, with its delay, bandwidth, encoder and heat."""

from collections import deque
from math import exp, nan, pi

from myostride.config.sim_settings import SimHardware
from myostride.devices.leg.thermal import MotorHeat
from myostride.messages.leg import JointTarget

_NM_PER_AMP = 0.1133 * 41.5
"""An Open-Source Leg's motor through its gears, as the drivers have it by default."""
_LEAST_DERATING = 0.5
_HEAT_STEP_S = 0.05


class SimulatedMotor:
    """Renders an impedance on its own encoder. It heats and derates as the drivers reckon."""

    def __init__(self, hardware: SimHardware, delay_periods: int, scale: float) -> None:
        self.slip_rad = 0.0
        """How much more than the joint's angle the encoder reads, for the host and the motor."""
        self.torque_nm = 0.0
        self.heat = MotorHeat(hardware.start_c)
        self._scale = scale
        self._lag_s = 1 / (2 * pi * hardware.bandwidth_hz)
        self._asked = self._given = (JointTarget(), 0.0)
        self._on_the_way: deque[tuple[JointTarget, float]] = deque(maxlen=delay_periods + 1)
        self._heating_s = self._nm2_s = 0.0
        self._derating = self.heat.factor

    @property
    def is_too_hot(self) -> bool:
        return self._derating < _LEAST_DERATING

    def ask(self, target: JointTarget, limit_nm: float, holding: bool) -> None:
        """A motor controller that is sent nonsense lets go. A hold is never derated."""
        if not (abs(sum(target)) < 1e9 and limit_nm >= 0.0):
            target, limit_nm = JointTarget(), 0.0
        self._asked = target, limit_nm * (1.0 if holding else max(self._derating, _LEAST_DERATING))

    def begin_period(self, period_s: float) -> None:
        self._on_the_way.append(self._asked)
        self._given = self._on_the_way[0]
        self._heating_s += period_s
        self._nm2_s += self.torque_nm**2 * period_s
        if self._heating_s >= _HEAT_STEP_S:
            amps = (self._nm2_s / self._heating_s) ** 0.5 / _NM_PER_AMP
            self.heat.step(self._heating_s, amps, nan)
            self._derating, self._heating_s, self._nm2_s = self.heat.factor, 0.0, 0.0

    def render(self, angle_rad: float, speed_rad_s: float, dt_s: float) -> float:
        """The torque over the next `dt_s`, for the joint's true angle and speed."""
        target, limit = self._given
        wanted = target.torque_at(angle_rad + self.slip_rad, speed_rad_s)
        wanted = self._scale * (limit if wanted > limit else -limit if wanted < -limit else wanted)
        self.torque_nm = wanted + (self.torque_nm - wanted) * exp(-dt_s / self._lag_s)
        return self.torque_nm
