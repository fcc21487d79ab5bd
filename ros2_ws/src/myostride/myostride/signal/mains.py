"""The mains frequency. A lab states its own once, as `preprocessing.mains_hz` in its rig."""

MAINS_HZ = (50.0, 60.0)
"""Those of the world's grids. Whatever looks for hum knows both, since a rig may be wrong."""
DEFAULT_MAINS_HZ = 50.0
"""What is notched out, and what the simulator hums at, if nothing says otherwise."""


def other_mains(found_hz: float, stated_hz: float) -> str:
    """What to tell a user whose signal hums at another frequency than the rig states."""
    return f"the hum is at {found_hz:g} Hz, but preprocessing.mains_hz is {stated_hz:g}"
