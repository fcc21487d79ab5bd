"""What becomes of an argument that a launch file is given but does not have."""

from collections.abc import Collection, Mapping

from myostride.config.rig import Rig
from myostride.errors import InputError
from myostride.settings import unknown_key
from myostride_ros.parameters import NO_SIM_TIME, SIM_TIME

_OF_LAUNCH = (
    "emulate_tty",
    "launch-prefix",
    "launch-prefix-filter",
    "ros_namespace",
    "sigkill_timeout",
    "sigterm_timeout",
)
"""Arguments that launch itself reads."""


def stray_arguments(given: Mapping[str, str], declared: Collection[str]) -> list[str]:
    """A warning for each of `given` that nothing reads. Raises if one is meant for the nodes.

    Launch takes any name without a word, so a torque limit given this way would limit nothing.
    """
    warnings = []
    for name, value in given.items():
        if name in declared or name in _OF_LAUNCH:
            continue
        if name == SIM_TIME:
            if value.lower() not in ("false", "0"):
                raise InputError(NO_SIM_TIME)
        elif "." in name or name in Rig.model_fields:
            raise InputError(f"{name}: is no launch argument; give it as set:={name}={value}")
        else:
            warnings.append(f"{name}:={value} is not used: {unknown_key(name, list(declared))}")
    return warnings
