"""A rig by name, path or object."""

from myostride.api.arguments import AnyPath, Changes, as_changes, as_path, exported
from myostride.config import rig_files
from myostride.config.rig import Rig


@exported
def load_rig(rig: Rig | AnyPath = "sim", changes: Changes | None = None) -> Rig:
    """A checked rig, with `changes` applied.

    Args:
        rig: The name of a rig that comes with myostride, a rig file, or a rig.
        changes: Values by their dotted keys, such as `{"wearer.mass_kg": 90}`.
    """
    if isinstance(rig, Rig):
        return rig.changed(as_changes(changes))
    return rig_files.load_rig(as_path(rig, "rig", "a name, a path or a Rig"), as_changes(changes))
