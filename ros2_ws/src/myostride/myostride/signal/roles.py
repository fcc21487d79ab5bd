"""Fitting a profile to a rig."""

from typing import NamedTuple

from myostride.errors import InputError
from myostride.hardware import EmgSettings
from myostride.profile import AUTO, Profile
from myostride.signal.settings import PreprocessingSettings


class Roles(NamedTuple):
    """The channel that does each job."""

    flexor: str | None
    extensor: str | None
    drive: str | None


def roles_of(emg: EmgSettings, profile: Profile | None) -> Roles:
    """The rig's roles, unless the profile has chosen electrodes. Drive moves with its muscle."""
    if profile is None or profile.flexor is None:
        return Roles(emg.flexor, emg.extensor, emg.drive)
    moved = {emg.flexor: profile.flexor, emg.extensor: profile.extensor}
    return Roles(profile.flexor, profile.extensor, emg.drive and moved.get(emg.drive, emg.drive))


def check_fit(profile: Profile, emg: EmgSettings, settings: PreprocessingSettings) -> None:
    """Refuse a profile whose levels would mean something else on this rig."""
    source = f"profile {profile.code}"
    roles = roles_of(emg, profile)
    for role, name in roles._asdict().items():
        if name is not None and name not in emg.channels:
            raise InputError(f"{source}: {role}: the rig has no channel {name!r}")
        if name is not None and profile.channels and name not in profile.channels:
            raise InputError(
                f"{source}: channels: {name!r}, the rig's {role}, is not calibrated; "
                "run myostride calibrate"
            )
    if not profile.channels:
        return
    if profile.unit != emg.unit:
        raise InputError(
            f"{source}: unit: calibrated in {profile.unit!r}, but emg.unit is {emg.unit!r}"
        )
    chain = settings.resolved(emg, profile).chain
    if emg.signal == "raw" and profile.chain not in (None, AUTO, chain):
        raise InputError(
            f"{source}: chain: calibrated through {profile.chain!r}, "
            f"but preprocessing.chain is {chain!r}"
        )
