"""What can be known against arming before any device is read."""

from pathlib import Path

from myostride.config.clearance_files import load_clearance
from myostride.devices.leg.actuators import SUPPORT_NM_KG
from myostride.devices.registry import leg_device
from myostride.pipeline.setup import Setup
from myostride.pipeline.stages import clearance_level, is_worn
from myostride.safety.clearance import LEVELS, ClearanceRecord


def preflight_blockers(setup: Setup) -> list[str]:
    """Each reason why the leg may not be armed, with its remedy. Empty if there is none."""
    rig, profile = setup.rig, setup.profile
    if rig.leg is None or not is_worn(rig):
        return []
    level = clearance_level(rig)
    blockers = leg_device(rig).blockers(level)
    path = rig.safety.clearance
    record = load_clearance(Path(path)) if path else ClearanceRecord()
    if missing := record.missing(level, rig.name, profile.code if profile else ""):
        blockers.append(
            f"the {level.name} level needs a pass of {', '.join(m.name for m in missing)}; "
            "see myostride clearance"
        )
    if level is not LEVELS[0] and profile is None:
        blockers.append("the wearer has no profile; run myostride calibrate, set wearer.profile")
    if profile and profile.side != rig.leg.side:
        blockers.append(f"the profile is for a {profile.side} leg, but leg.side is {rig.leg.side}")
    needed_nm = SUPPORT_NM_KG * rig.wearer.mass_kg
    weak = "knee" in rig.leg.joints and rig.safety.knee.max_torque_nm < needed_nm
    if level.bears_weight and weak:
        blockers.append(
            f"safety.knee.max_torque_nm is under the {needed_nm:.0f} N m "
            "that it takes to hold this wearer up"
        )
    return blockers
