"""What the gait controller decides."""

from dataclasses import dataclass
from enum import StrEnum

from myostride.messages.base import Derived, Message
from myostride.messages.leg import JointTarget


class Phase(StrEnum):
    """The parts of a stride. Standing and sitting count as early stance."""

    EARLY_STANCE = "early_stance"
    LATE_STANCE = "late_stance"
    SWING_FLEXION = "swing_flexion"
    SWING_EXTENSION = "swing_extension"


@dataclass(slots=True, kw_only=True)
class GaitState(Derived):
    """Phase and knee target for one LegState, with all that the ankle controller needs.

    Every number is finite: a sensor that the leg lacks reads 0.
    """

    phase: str
    mode: str
    """The mode in force, which follows the classifier at safe points of the stride."""
    in_stance: bool
    heel_strikes: int
    """Heel strikes since the controller started."""
    neural: bool
    """EMG is in use; false under mechanical control."""
    knee: JointTarget
    knee_rad: float
    ankle_rad: float
    ankle_rad_s: float
    load_n: float
    ankle_nm: float = 0.0
    controller: str = "shared"
    """The controller's name: shared, impedance, antagonist, seated or an installed one."""
    speed_m_s: float = 0.0
    """Walking speed, estimated in the last stance."""
    push_off: float = 0.0
    """Progress through late stance, from 0 to 1."""
    joint: str = ""
    """The joint that the antagonist or seated controller lets the muscles move."""
    ankle_intent: float = 0.0
    """What the muscles ask of the ankle, from -1 (plantarflexion) to 1 (dorsiflexion)."""
    ankle_stiffening: float = 1.0
    """Factor on the ankle's stiffness, from co-contraction."""
    resume: bool = False
    """The commands have not been in force, so the next starts from the measured torque."""


@dataclass(slots=True, kw_only=True)
class GaitEstimate(Message):
    """How the wearer is walking, from a controller that estimates it."""

    phase: float
    """The share of the stride since heel strike, from 0 to 1."""
    cadence_hz: float
    """Strides a second; 0 in a pause, and negative as the body goes back over the foot."""
    speed_m_s: float
    slope_rad: float
    """Of the ground under the last step. Uphill is positive."""
