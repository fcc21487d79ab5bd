"""Safety states, and the events of a run."""

from dataclasses import dataclass
from enum import StrEnum

from myostride.messages.base import Message


class SafetyState(StrEnum):
    """In every state the leg bears weight; only armed and degraded follow the controllers."""

    DISARMED = "disarmed"
    ARMED = "armed"
    DEGRADED = "degraded"
    STOPPED = "stopped"


@dataclass(slots=True, kw_only=True)
class SafetyStatus(Message):
    """The leg driver's state, sent when it changes and ten times a second."""

    state: str
    reason: str = ""


@dataclass(slots=True, kw_only=True)
class SafetyRequest(Message):
    """A request that the leg driver received: arm, disarm, stop or reset."""

    action: str
    reason: str = ""


@dataclass(slots=True, kw_only=True)
class Health(Message):
    """The supervisor's view of the graph; also its heartbeat."""

    warnings: tuple[str, ...] = ()
    """What degrades the leg."""
    blockers: tuple[str, ...] = ()
    """What forbids arming."""


@dataclass(slots=True, kw_only=True)
class Event(Message):
    """Something that happened once."""

    node: str
    kind: str
    """ready, end, settings, device, label, note, fault, closed, or a simulated wearer's harm."""
    text: str = ""
