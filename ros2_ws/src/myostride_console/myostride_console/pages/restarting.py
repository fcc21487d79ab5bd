"""Asking before the graph is started again."""

from collections.abc import Callable
from typing import Any

from myostride.pipeline import topics as t
from myostride.safety.states import LIVE_STATES
from myostride_console.pages.widgets import attempt, confirm, refuse
from myostride_console.session import Session

_OFF_THE_LEG = (
    "The leg's software starts again, which takes some seconds. The leg may not hold meanwhile: "
    "the wearer must be seated, or off it."
)
_WAS_ARMED = "The leg was armed when it was last heard."
_RECORDING_ENDS = "The recording ends here, and is kept."


async def with_a_restart(
    session: Session, title: str, action: Callable[..., object], *arguments: Any, done: str = ""
) -> bool:
    """Do `action`, which starts the console's own graph again. Returns whether it worked."""
    if child := session.child:
        if reason := session.starter.refusal():
            refuse(reason)
            return False
        link, last = session.link, session.link.latest(t.SAFETY_STATUS)
        was_armed = child.drives_a_leg and last is not None and last.state in LIVE_STATES
        warnings = [_WAS_ARMED] * was_armed + [_OFF_THE_LEG] * child.drives_a_leg
        warnings += [_RECORDING_ENDS] * link.is_recording
        if warnings and not await confirm(title, " ".join(warnings), "Go on"):
            return False
    return await attempt(action, *arguments, done=done)
