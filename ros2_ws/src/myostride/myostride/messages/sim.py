"""The simulator's truth. Only simulated devices, scoring and displays may read it."""

from dataclasses import dataclass

from myostride.messages.base import Message


@dataclass(slots=True, kw_only=True)
class WearerState(Message):
    """The simulated wearer at one LegState's stamp. Forces are vertical unless they say not."""

    mode: str
    activation: tuple[float, ...]
    """Activation of each of myostride.sim.muscles.MUSCLES, as a share of MVC."""
    fell: bool = False
    finished: bool = False
    """The scenario has reached its end."""
    task: str = "stand"
    """stand, step, sit, stand_up, sit_down, squat, lunge, halt, or a move of everyday."""
    fall_cause: str = ""
    """buckled, collapsed, tripped or lost_balance."""
    buckled: bool = False
    """The knee gave way while the wearer was trusting weight to it."""
    halted: bool = False
    """The wearer has broken off, because they felt trouble, or has not begun."""
    scuffs: int = 0
    """Swings so far in which the foot caught the ground or an obstacle."""
    leg_n: float = 0.0
    """Ground force under the prosthesis."""
    sound_n: float = 0.0
    """Ground force under the sound foot."""
    chair_n: float = 0.0
    handrail_n: float = 0.0
    balance_n: float = 0.0
    """Horizontal force at the hip that stands in for trunk and arms; it bears no weight."""
    hip_nm: float = 0.0
    """Torque of the hip on the side of the prosthesis; flexion is positive."""
    hip_x_m: float = 0.0
    hip_z_m: float = 0.0
    thigh_rad: float = 0.0
    knee_rad: float = 0.0
    ankle_rad: float = 0.0
    knee_nm: float = 0.0
    ankle_nm: float = 0.0
    clearance_m: float = 0.0
    """Height of the sole's lowest point above what is beneath it."""
    shake: float = 0.0
    """How hard the socket is being jolted, about 1 at a heel strike."""


@dataclass(slots=True, kw_only=True)
class Effort(Message):
    """Asks the seated simulated wearer to contract, until the next request."""

    flexor: float = 0.0
    """Share of MVC."""
    extensor: float = 0.0
