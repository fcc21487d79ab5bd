"""The leg's safety states, and every way from one to another."""

from enum import Enum, auto

from myostride.messages.safety import SafetyState

LIVE_STATES = (SafetyState.ARMED, SafetyState.DEGRADED)
"""The states in which the controllers' commands may be followed."""


class Cause(Enum):
    """What moves the leg from one state to another."""

    ARM = auto()
    """A request, or the start of a simulated leg; in either case with nothing against it."""
    DISARM = auto()
    STOP = auto()
    """A request, a fault that lasts, or an overheating motor."""
    RESET = auto()
    DOUBT = auto()
    """A warning, or a command that cannot be followed just now."""
    ALL_WELL = auto()


TRANSITIONS: dict[tuple[SafetyState, Cause], SafetyState] = {
    (SafetyState.DISARMED, Cause.ARM): SafetyState.ARMED,
    (SafetyState.DISARMED, Cause.DISARM): SafetyState.DISARMED,
    (SafetyState.DISARMED, Cause.STOP): SafetyState.STOPPED,
    (SafetyState.ARMED, Cause.DOUBT): SafetyState.DEGRADED,
    (SafetyState.ARMED, Cause.DISARM): SafetyState.DISARMED,
    (SafetyState.ARMED, Cause.STOP): SafetyState.STOPPED,
    (SafetyState.DEGRADED, Cause.DOUBT): SafetyState.DEGRADED,
    (SafetyState.DEGRADED, Cause.ALL_WELL): SafetyState.ARMED,
    (SafetyState.DEGRADED, Cause.DISARM): SafetyState.DISARMED,
    (SafetyState.DEGRADED, Cause.STOP): SafetyState.STOPPED,
    (SafetyState.STOPPED, Cause.RESET): SafetyState.DISARMED,
}
"""A pair that is not here changes nothing, not even the reason: a stop keeps its first one."""
