"""A rig, with the wearer's profile and the decoder's model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from myostride.config.rig import Rig
from myostride.profile import Profile

if TYPE_CHECKING:
    from myostride.decoding.model import Model


@dataclass(frozen=True)
class Setup:
    """With their inputs, these three decide what the stages compute. A bag carries all three."""

    rig: Rig
    profile: Profile | None = None
    model: "Model | None" = None
    notes: tuple[str, ...] = ()
    """What was assumed or derived on the way, for the user to see."""

    @property
    def wearer(self) -> str:
        """The wearer's code, if it is known. A profile that was never saved belongs to nobody."""
        profile, named = self.profile, self.rig.wearer
        is_saved = profile is not None and (profile.revision or named.profile)
        return named.code or (profile.code if profile and is_saved else "")
