"""What a rig is to be told of one wearer: their body, their settings and their decoder."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, AwareDatetime, Field

from myostride.config.profile_files import load_json, load_profile
from myostride.config.rig import Rig
from myostride.errors import InputError
from myostride.hardware import MAX_IMU_TILT_DEG, LegSettings
from myostride.profile import CODE_PATTERN
from myostride.protocols.folder import NAME_PATTERN, WearerFolder, is_a_code
from myostride.protocols.journal import local_now
from myostride.safety.settings import LevelName
from myostride.settings import Settings, validate
from myostride.storage import write_atomically

_PERSONAL = ("control.", "ankle.", "feedback.", "preprocessing.")
_TRIAL_LASTS = timedelta(hours=12)


def _personal(changes: dict[str, Any]) -> dict[str, Any]:
    for key in changes:
        if not key.startswith(_PERSONAL):
            raise ValueError(f"{key}: is a setting of the rig, and not of a wearer")
    return changes


PersonalChanges = Annotated[dict[str, Any], AfterValidator(_personal)]


class Physique(Settings):
    """As somebody entered it."""

    mass_kg: float = Field(ge=20, le=200)
    """Body mass, prosthesis included. It scales the leg's torque."""
    height_m: float = Field(ge=1.0, le=2.3)
    side: Literal["left", "right"]
    at: AwareDatetime

    def __str__(self) -> str:
        return f"{self.mass_kg:g} kg, {self.height_m:g} m, {self.side} leg"

    def changes(self, rig: Rig) -> dict[str, Any]:
        own = {"wearer.mass_kg": self.mass_kg, "wearer.height_m": self.height_m}
        return own | ({"leg.side": self.side} if rig.leg else {})

    def fits(self, rig: Rig) -> bool:
        side = rig.leg.side if rig.leg else self.side
        told = (rig.wearer.mass_kg, rig.wearer.height_m, side)
        return told == (self.mass_kg, self.height_m, self.side)


class ImuMounting(Settings):
    """How the IMUs sit on this wearer's socket and pylon, as it was measured."""

    thigh_imu_deg: float | None = Field(None, ge=-MAX_IMU_TILT_DEG, le=MAX_IMU_TILT_DEG)
    shank_imu_deg: float | None = Field(None, ge=-MAX_IMU_TILT_DEG, le=MAX_IMU_TILT_DEG)
    at: AwareDatetime

    @property
    def angles(self) -> dict[str, float]:
        return self.model_dump(exclude={"at"}, exclude_none=True)

    def fits(self, leg: LegSettings) -> bool:
        return all(getattr(leg, key) == angle for key, angle in self.angles.items())


class Adjustment(Settings):
    """A change of settings that is being tried."""

    at: AwareDatetime
    changes: PersonalChanges
    before: PersonalChanges


class WearerFile(Settings):
    """The contents of `wearer.json`."""

    format_version: Literal[1] = 1
    code: str = Field(pattern=CODE_PATTERN)
    physique: Physique | None = None
    mounting: ImuMounting | None = None
    level: LevelName | None = None
    """The clearance level to run at; null leaves the rig's."""
    kept: PersonalChanges = Field(default_factory=dict)
    """Settings by their dotted keys."""
    trying: tuple[Adjustment, ...] = ()
    """Not kept, and not yet undone. They outlast a restart, but not the day."""
    decoders: tuple[Annotated[str, Field(pattern=NAME_PATTERN)], ...] = ()
    """The last is in use, and each came after the one before it."""

    def as_of(self, now: datetime) -> "WearerFile":
        """Without what was tried at an earlier visit."""
        recent = tuple(each for each in self.trying if abs(now - each.at) < _TRIAL_LASTS)
        return self.model_copy(update={"trying": recent})

    @property
    def settings(self) -> dict[str, Any]:
        return self.kept | {k: v for each in self.trying for k, v in each.changes.items()}


def load_wearer(folder: WearerFolder) -> WearerFile:
    """As it holds now; an empty one, if there is no file yet."""
    path = folder.own(folder.wearer_path)
    if not path.exists():
        return WearerFile(code=folder.code)
    found = validate(WearerFile, load_json(path, "a wearer's file"), str(path))
    if found.code != folder.code:
        raise InputError(f"{path}: is the file of {found.code}; move it to where it belongs")
    return found.as_of(local_now())


def save_wearer(folder: WearerFolder, wearer: WearerFile) -> None:
    write_atomically(folder.wearer_path, wearer.model_dump_json(indent=2) + "\n")


def wearer_of(rig: Rig) -> str:
    """The code of the wearer for whom `rig` is written, if it is written for one."""
    if rig.wearer.code or not rig.wearer.profile:
        return rig.wearer.code
    return load_profile(Path(rig.wearer.profile)).code


def profile_path(folder: WearerFolder, rig: Rig) -> Path:
    """The file that the rig names, if the rig is this wearer's; else the one in their folder."""
    is_own = rig.wearer.profile and wearer_of(rig) == folder.code
    return Path(rig.wearer.profile or "") if is_own else folder.profile_path


def _owner_of(model: str | None) -> str:
    """The wearer in whose folder a model lies, if it lies in one."""
    above = Path(model).resolve().parents if model else ()
    is_a_wearers = len(above) > 2 and above[1].name == "decoders" and is_a_code(above[2].name)
    return above[2].name if is_a_wearers else ""


def rig_changes(folder: WearerFolder, wearer: WearerFile, rig: Rig) -> dict[str, Any]:
    """What makes `rig` this wearer's. Another wearer's profile and decoder are taken out."""
    changes: dict[str, Any] = {"wearer.code": folder.code}
    if {wearer_of(rig), _owner_of(rig.decoder.model)} - {"", folder.code}:
        changes["decoder.model"] = None
    profile = profile_path(folder, rig)
    changes["wearer.profile"] = str(profile.absolute()) if profile.exists() else None
    if wearer.physique:
        changes |= wearer.physique.changes(rig)
    if wearer.mounting and rig.leg:
        changes |= {f"leg.{key}": angle for key, angle in wearer.mounting.angles.items()}
    if wearer.level:
        changes["safety.level"] = wearer.level
    if wearer.decoders:
        changes["decoder.model"] = str(folder.model_path(wearer.decoders[-1]).absolute())
    return changes | wearer.settings
