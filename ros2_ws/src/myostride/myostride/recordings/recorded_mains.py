"""The mains frequency that a recording says it was made at."""

from myostride.config.yaml_text import parse_yaml
from myostride.errors import InputError
from myostride.recordings.model import Recording
from myostride.settings import validate
from myostride.signal.settings import PreprocessingSettings

_RIG = "rig.yaml"


def recorded_mains_hz(recording: Recording) -> float | None:
    """What the rig in a bag states; None if there is no rig, or it states none.

    Nothing else of the rig is read: it may name a controller that is not installed here.
    """
    try:
        rig = parse_yaml(recording.attachments.get(_RIG, b"").decode(errors="replace"), _RIG)
        section = rig.get("preprocessing") if isinstance(rig, dict) else None
        return validate(PreprocessingSettings, section or {}, _RIG).mains_hz or None
    except InputError:
        return None
