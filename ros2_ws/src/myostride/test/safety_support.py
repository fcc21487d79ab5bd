"""A guard on a bench: readings and commands by hand, one period at a time."""

from myostride.hardware import LegSettings, WearerSettings
from myostride.messages.leg import JointCommand, JointTarget, LegState
from myostride.messages.safety import Health, SafetyRequest
from myostride.safety.clearance import LEVEL
from myostride.safety.guard import LegGuard
from myostride.safety.settings import SafetySettings

PERIOD_NS = 5_000_000
WEARER = WearerSettings(mass_kg=80)
GENTLE = JointTarget(50.0, 1.0, 0.2)


def reading(stamp_ns, **fields):
    values = {
        "knee_rad": 0.2,
        "knee_rad_s": 0.0,
        "ankle_rad": 0.0,
        "ankle_rad_s": 0.0,
        "load_n": 200.0 + stamp_ns // PERIOD_NS % 2,
        "knee_c": 30.0,
        "ankle_c": 30.0,
    }
    return LegState(stamp_ns=stamp_ns, **values | fields)


class Bench:
    def __init__(self, level="free", physical=True, armed=True, first=None, **settings):
        self.guard = LegGuard(
            SafetySettings(**settings), WEARER, LegSettings(), LEVEL[level], physical
        )
        self.stamp_ns = 10**12
        self.output = None
        self.health = Health(stamp_ns=0)
        self.run(5, **first or {})
        if armed:
            assert self.request("arm") == ""

    def feed(self, message):
        self.output = next(iter(self.guard.step(message)), self.output)

    def run(self, ms, knee=GENTLE, in_stance=True, **fields):
        """Readings for `ms`, each answered with `knee` unless that is None."""
        for _ in range(ms // 5):
            self.stamp_ns += PERIOD_NS
            self.state = reading(self.stamp_ns, **fields)
            self.feed(self.state)
            if self.health:
                self.feed(self.health)
            if knee:
                self.feed(self.command(knee, in_stance))
        return self.output

    def command(self, knee=GENTLE, in_stance=True):
        ankle = JointTarget(50.0, 1.0)
        return JointCommand(stamp_ns=self.stamp_ns, knee=knee, ankle=ankle, in_stance=in_stance)

    def request(self, action):
        self.feed(SafetyRequest(stamp_ns=self.stamp_ns, action=action))
        return self.guard.refusal

    @property
    def knee_nm(self):
        return self.output.knee.torque_at(self.state.knee_rad, self.state.knee_rad_s)
