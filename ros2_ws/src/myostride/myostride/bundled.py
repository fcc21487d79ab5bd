"""Files that the library needs and that are kept elsewhere in the checkout.

A build copies them into the package, as `force-include` in pyproject.toml says, so that an
installed library needs no checkout.
"""

from pathlib import Path
from typing import Literal

from myostride.errors import InputError

Bundle = Literal["hardware_configs", "firmware", "msg", "urdf"]

_PACKAGE = Path(__file__).resolve().parent
_IN_CHECKOUT = {
    "msg": "ros2_ws/src/myostride_msgs/msg",
    "urdf": "ros2_ws/src/myostride_bringup/urdf",
}


def checkout() -> Path | None:
    """The checkout that this library runs from, if it does."""
    in_place = _PACKAGE.parts[-4:] == ("ros2_ws", "src", "myostride", "myostride")
    return _PACKAGE.parents[3] if in_place else None


def bundled(name: Bundle) -> Path:
    """The folder of the shipped rigs, the band's firmware, the messages or the URDF."""
    top = checkout()
    folder = top / _IN_CHECKOUT.get(name, name) if top else _PACKAGE / "_bundled" / name
    if not folder.is_dir():
        raise InputError(f"{folder}: is missing; install myostride again")
    return folder
