"""Helpers for the tests of the controllers and the simulator."""

from dataclasses import dataclass, field, replace
from math import radians

from myostride.config.rig import Rig
from myostride.control.ankle import AnkleController
from myostride.control.gait import GaitController
from myostride.messages.control import GaitState
from myostride.messages.decoding import ModeEstimate
from myostride.messages.leg import LegState
from myostride.messages.signals import MuscleActivity
from myostride.messages.sim import WearerState
from myostride.pipeline.loading import load_setup
from myostride.pipeline.lockstep import EPOCH_NS, LockStep, Tamper
from myostride.sim.scenarios import scenario_changes
from myostride.sim.score import Score

PERIOD_NS = 5_000_000
STEPPING = {"turning": -70, "thigh_rad_s": radians(60)}
"""The thigh leaves the shank behind, as in people when the weight leaves the leg."""
IMPEDANCE = {"control.controller": "impedance"}


def rig_with(changes=None):
    return Rig.model_validate({"format_version": 1, "emg": {}, "leg": {}}).changed(changes or {})


class Bench:
    """Both controllers, open loop, on a leg that is held in whatever posture a test asks for."""

    def __init__(self, changes=None):
        self.rig = rig = rig_with(changes)
        self.gait = GaitController(rig.control, rig.wearer, rig.leg)
        self.ankle = AnkleController(rig.ankle, rig.wearer, rig.leg)
        self.now_ns = 10**9
        self.states, self.knee_nm, self.ankle_nm = [], [], []
        self.command = None

    def ask(self, mode, rejected=False, confidence=1.0):
        self.gait.step(
            ModeEstimate(stamp_ns=self.now_ns, mode=mode, confidence=confidence, rejected=rejected)
        )

    def hold(self, seconds, load=0.5, knee=2.0, thigh=0.0, turning=0.0, emg=None, **fields):
        """Angles in degrees, load in body weights; `turning` is the shank's speed in deg/s."""
        for _ in range(max(1, round(seconds * 200))):
            self.now_ns += PERIOD_NS
            if emg is not None:
                good = {"stamp_ns": self.now_ns, "drive_ok": True, "pair_ok": True}
                self.gait.step(MuscleActivity(**(good | emg)))
            leg = LegState(
                stamp_ns=self.now_ns,
                knee_rad=radians(knee),
                knee_rad_s=0.0,
                ankle_rad=0.0,
                ankle_rad_s=0.0,
                ankle_nm=0.0,
                load_n=load * self.rig.wearer.weight_n,
                thigh_rad=radians(thigh),
                thigh_rad_s=0.0,
                shank_rad=radians(thigh - knee),
                shank_rad_s=radians(turning),
            )
            (state,) = self.gait.step(replace(leg, **fields))
            (self.command,) = self.ankle.step(state)
            self.states.append(state)
            self.knee_nm.append(self.command.knee.torque_at(radians(knee), 0.0))
            self.ankle_nm.append(self.command.ankle.torque_at(0.0, 0.0))
        return self.states[-1]

    def to_late_stance(self, speed_deg_s=70, **more):
        self.hold(0.2, load=0.0, **more)
        self.hold(0.5, load=1.0, turning=-speed_deg_s, **more)
        return self.hold(0.05, load=1.0, thigh=-15, turning=-speed_deg_s, **more)

    def to_swing(self, **more):
        self.to_late_stance(**more)
        return self.hold(0.01, load=0.1, thigh=-15, **STEPPING | more)


class Interference(Tamper):
    """For a while, loses the messages of a topic, or changes their fields."""

    def __init__(self, topic, from_s, for_s=1e6, **changes):
        self._topic, self._from_s, self._until_s = topic, from_s, from_s + for_s
        self._changes = changes

    def transit(self, topic, message):
        at_s = (message.stamp_ns - EPOCH_NS) / 1e9
        if topic is not self._topic or not self._from_s <= at_s < self._until_s:
            return (message,)
        return (replace(message, **self._changes),) if self._changes else ()


@dataclass
class Run:
    score: dict = field(default_factory=dict)
    truth: list = field(default_factory=list)
    gait: list = field(default_factory=list)

    @property
    def harms(self):
        return {harm["kind"] for harm in self.score["harms"]}


def simulate(scenario, changes=None, tamper=None, seconds=120, told=None):
    rig = rig_with(scenario_changes(scenario) | (changes or {}))
    run = Run()

    def tap(_, message):
        score.observe(message)
        if isinstance(message, WearerState):
            run.truth.append(message)
        elif isinstance(message, GaitState):
            run.gait.append(message)

    told = rig.control.controller in ("impedance", "antagonist") if told is None else told
    with LockStep(load_setup(rig), tap, tamper, announce_modes=told) as loop:
        score = Score(rig.wearer.mass_kg, loop.leg)
        loop.run(seconds)
    run.score = score.summary()
    return run
