"""What each kind of feedback puts on the motors."""

from math import inf, isfinite, radians
from typing import NamedTuple

from myostride.feedback.layout import Duty, MotorLine
from myostride.feedback.levels import next_level
from myostride.feedback.settings import FeedbackSettings
from myostride.hardware import BandSettings, WearerSettings
from myostride.messages.base import NS_PER_MS
from myostride.messages.control import GaitState
from myostride.messages.signals import MuscleActivity
from myostride.profile import LEVELS, Profile

_STEPS = 6
"""Steps between the band's seven motors."""
_STICKINESS = 0.7
"""How many steps a value must stray from the motor that shows it; 0.5 would be no hysteresis."""
_MATRIX_STEPS = 45
_MATRIX_ON_MS = 50.0
_CONTACT_HOLD_MS = 80.0
"""How long the command for a single pulse stands, so that a band is sure to see it."""
_ONCE_OFF_MS = 150.0


class Pattern(NamedTuple):
    """A BandCommand without its stamp."""

    name: str = "silent"
    level: int = 0
    duty: Duty = ()
    on_ms: float = 0.0
    off_ms: float = 0.0
    reason: str = ""


SILENT = Pattern()


class Patterns:
    """Every pattern, for one wearer on one band."""

    def __init__(
        self, settings: FeedbackSettings, band: BandSettings, profile: Profile | None
    ) -> None:
        self.settings = settings
        self.layout = layout = MotorLine.of(band, profile)
        own = profile.pulse_ms if profile else None
        pulse_ms = own or (settings.on_ms,) * len(LEVELS)
        self.levels = {
            level: Pattern("level", level, layout.level(level), on_ms, settings.off_ms)
            for level, on_ms in zip(LEVELS, pulse_ms, strict=True)
        }
        self.warning = Pattern("warning", 0, layout.everything(), 50.0, 150.0)

    def place(self, name: str, position: float) -> Pattern:
        """A place on the line. The matrix runs without a pause; the band's motors only pulse."""
        duty = self.layout.at(position)
        if self.layout.matrix:
            return Pattern(name, 0, duty, _MATRIX_ON_MS, 0.0)
        same_motor = self.levels[3 - round(_STEPS * min(max(position, 0.0), 1.0))]
        return Pattern(name, 0, duty, same_motor.on_ms, self.settings.off_ms)

    def angle(self, knee_rad: float) -> Pattern:
        return self.place("angle", knee_rad / radians(self.settings.max_angle_deg))


class Encoder:
    """Turns the newest muscle activity or gait state into a pattern, without chatter."""

    def __init__(self, patterns: Patterns, wearer: WearerSettings) -> None:
        self._patterns = patterns
        self._settings = patterns.settings
        self._weight_n = wearer.weight_n
        self.forget()

    def forget(self) -> None:
        """Start afresh, after the source has been away."""
        self._level: int | None = None
        self._step: int | None = None
        self._in_stance: bool | None = None
        self._contact, self._contact_ns = SILENT, -inf

    def muscles(self, activity: MuscleActivity) -> Pattern:
        if not (activity.pair_ok and isfinite(activity.flexor + activity.extensor)):
            self.forget()
            return Pattern(reason="the EMG is not calibrated, or cannot be trusted")
        self._level = next_level(self._level, activity.flexor, activity.extensor, self._settings)
        return SILENT if self._level is None else self._patterns.levels[self._level]

    def gait(self, gait: GaitState) -> Pattern:
        settings = self._settings
        if settings.encoder == "contact":
            return self._contacts(gait)
        if settings.encoder == "angle":
            position = gait.knee_rad / radians(settings.max_angle_deg)
        else:
            load_bw = gait.load_n / self._weight_n
            position = (load_bw - settings.min_load_bw) / (
                settings.max_load_bw - settings.min_load_bw
            )
            slack = 1.0 if self._step is None else 1 - settings.hysteresis
            if load_bw < slack * settings.min_load_bw:
                self._step = None
                return SILENT
        if not isfinite(position):
            self.forget()
            return Pattern(reason=f"the leg gives no {settings.encoder}")
        steps = _MATRIX_STEPS if self._patterns.layout.matrix else _STEPS
        exact = steps * min(max(position, 0.0), 1.0)
        if self._step is None or abs(exact - self._step) > _STICKINESS:
            self._step = round(exact)
        return self._patterns.place(settings.encoder, self._step / steps)

    def _contacts(self, gait: GaitState) -> Pattern:
        if self._in_stance is not None and gait.in_stance != self._in_stance:
            # The heel is behind, as flexion is; the toe is ahead.
            name, end = ("heel_contact", 1.0) if gait.in_stance else ("toe_off", 0.0)
            duty = self._patterns.layout.end(end)
            self._contact = Pattern(name, 0, duty, self._settings.contact_ms, _ONCE_OFF_MS)
            self._contact_ns = gait.stamp_ns
        self._in_stance = gait.in_stance
        fresh = 0 <= gait.stamp_ns - self._contact_ns < _CONTACT_HOLD_MS * NS_PER_MS
        return self._contact if fresh else SILENT
