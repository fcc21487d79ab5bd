"""Which motors show what."""

from dataclasses import dataclass

from myostride.hardware import BandSettings
from myostride.profile import Profile

Duty = tuple[float, ...]

_BAND_MOTORS = 7
_ROWS = _COLUMNS = 4


@dataclass(frozen=True)
class MotorLine:
    """A line from extension (0) to flexion (1), along the band or down the matrix.

    The band's motors count in the order of their wiring. On a left leg amputated above the knee,
    motor 0 is at the extension end; a right leg mirrors that, and a below-knee amputation reverses
    it (Tilleman 2023). The matrix is on the back and counts row by row, whatever the leg.
    """

    matrix: bool
    reversed: bool

    @classmethod
    def of(cls, band: BandSettings, profile: Profile | None) -> "MotorLine":
        right = profile is None or profile.side == "right"
        below_knee = profile is not None and profile.amputation == "below_knee"
        return cls(band.shape == "matrix", right != below_knee)

    def at(self, position: float) -> Duty:
        """The band's nearest motor, or the matrix's two nearest rows, cross-faded."""
        position = min(max(position, 0.0), 1.0)
        if self.matrix:
            row = position * (_ROWS - 1)
            fades = (round(max(0.0, 1 - abs(row - r)), 2) for r in range(_ROWS))
            return tuple(fade for fade in fades for _ in range(_COLUMNS))
        motor = round(position * (_BAND_MOTORS - 1))
        duty = tuple(float(m == motor) for m in range(_BAND_MOTORS))
        return duty[::-1] if self.reversed else duty

    def level(self, level: int) -> Duty:
        """One place for each level up to 3 either way, and all three of that side for 4."""
        steps = (level,) if abs(level) < 4 else tuple(level // 4 * k for k in (1, 2, 3))
        return _together([self.at((3 - step) / 6) for step in steps])

    def end(self, position: float) -> Duty:
        """The two places at the end of the line that is at `position`, 0 or 1."""
        return _together([self.at(position), self.at(abs(position - 1 / 6))])

    def everything(self) -> Duty:
        return (1.0,) * len(self.at(0))


def _together(duties: list[Duty]) -> Duty:
    return tuple(max(motor) for motor in zip(*duties, strict=True))
