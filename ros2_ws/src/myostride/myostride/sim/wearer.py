"""The simulated wearer: goes through a script, reacts to the leg, and can fall."""

from dataclasses import replace
from itertools import chain
from math import inf, radians
from random import Random

from myostride.config.sim_settings import SimSettings
from myostride.control.curves import clamp
from myostride.messages.sim import Effort
from myostride.modes import Mode
from myostride.sim import muscles
from myostride.sim.action import Action, Exertion
from myostride.sim.anatomy import ANKLE_HEIGHT_M, Anatomy
from myostride.sim.course import STAIR_SPEED_M_S, closing_step
from myostride.sim.lifting import StiffStep
from myostride.sim.mechanics import Body
from myostride.sim.postures import Halt, Posture
from myostride.sim.scenarios import Script
from myostride.sim.script import Contraction, Fidget, Item, Lift, Pose, Step
from myostride.sim.sitting import PERCH_THIGH, Perch, Seated, perch_height_m
from myostride.sim.stepping import Swing, Vault

_PAUSE_S = 1.5
"""How long the wearer stands after trouble, before trying again."""
_MOST_TRIES = 3
_HEEDED_S = 1.0
_GIVE_UP_S = 5.0
_GIVE_UP_AT_START_S = 60.0
_OVERREACH = 0.85


class Wearer:
    """Decides the forces on the hip and the muscles' activity. Never moves a powered joint.

    Nobody tells them that the leg has gone to its hold: they go on until they feel it. Only once
    they have broken off, or before they begin, do they wait for the operator to say it is armed.
    """

    def __init__(self, settings: SimSettings, anatomy: Anatomy, script: Script) -> None:
        self._settings, self._anatomy, self._script = settings, anatomy, script
        self._random = Random(settings.seed + 1)
        self._item: Item = next(script.items)
        self._items = chain([self._item], script.items)
        self._put_off: list[Item] = []
        self.action: Action | None = None
        self._shift_m = self._sound_z_m = self._sound_x_m = 0.0
        self._planned_x_m = self._waited_s = self._armed_s = self._warned_s = 0.0
        self._tries = 0
        self._was_troubled: Action | None = None
        self._vigour = 1.0
        self._started = False
        self.request: Effort | None = None
        self.exertion = Exertion()
        self.activation: tuple[float, ...] = (0.0,) * len(muscles.MUSCLES)
        self.mode, self.task = Mode.STAND, "stand"
        self.finished = self.gave_up = False
        self.halted = True
        self.fall_cause = ""
        self.scuffs = 0

    def heed(self, warning: bool, dt_s: float) -> None:
        """Feel the band, which warns while the leg is degraded. A short warning goes unheeded."""
        self._warned_s = self._warned_s + dt_s if warning else 0.0
        self._script.course.warned = self._warned_s > _HEEDED_S

    def first_posture(self) -> tuple[float, float, float, float, float]:
        """Hip x and z, then thigh, knee and ankle angles."""
        item = self._item
        if isinstance(item, Contraction):
            return 0.0, perch_height_m(self._anatomy), PERCH_THIGH, radians(80), 0.0
        knee, shank = radians(4), radians(-3)
        if isinstance(item, Pose) and item.seat_m is not None:
            knee, shank = radians(item.knee_deg), radians(item.shank_deg)
        x, z = self._anatomy.hip_from_ankle(shank, knee)
        return x, z + ANKLE_HEIGHT_M - 0.002, shank + knee, knee, -shank

    def act(self, body: Body, armed: bool, dt_s: float) -> Exertion:
        if self.fall_cause:
            self.exertion = Exertion()
            return self.exertion
        self._notice(armed, dt_s)
        action = self.action = self._choose(body)
        out = self.exertion = action.act(body, dt_s)
        self.mode, self.task = action.mode, action.task
        if isinstance(action, Perch):
            asked = self.request or action.contraction
            wanted = muscles.contraction(asked.flexor, asked.extensor)
        elif out.twitch:
            wanted = muscles.contraction(out.twitch, 0.0)
        else:
            wanted = muscles.movement(action.mode, out.stride, self._vigour, out.drive)
        self.activation = muscles.follow(self.activation, wanted, dt_s)
        self._judge(body, action, out)
        return out

    def _notice(self, armed: bool, dt_s: float) -> None:
        """Break off at felt trouble; go on after a pause if the leg is armed, or give up."""
        action = self.action
        if action and action.troubled and action is not self._was_troubled:
            self._was_troubled = action
            self._tries += not self.halted
            self.halted, self._waited_s, self._armed_s = True, 0.0, 0.0
        if not self.halted or not (action is None or isinstance(action, Posture | Perch)):
            return
        self._waited_s += dt_s
        self._armed_s = self._armed_s + dt_s if armed else 0.0
        patience_s = _GIVE_UP_S if self._started else _GIVE_UP_AT_START_S
        if self._armed_s > (_PAUSE_S if self._started else 0.0) and not self.gave_up:
            self.gave_up = self._tries >= _MOST_TRIES and not self._script.endless
            self.halted, self._started = self.gave_up, True
        elif self._waited_s > patience_s and not self._script.endless and not self.finished:
            self.gave_up = True

    def _choose(self, body: Body) -> Action:
        """The action under way, or the one that follows it."""
        last = self.action
        before = last if isinstance(last, Posture) else None
        if last is None:
            self._sound_x_m = body.ankle_x
            return self._begin(next(self._items), body, None)
        resting = before is not None and before.task in ("stand", "sit", "halt")
        resting = resting and not last.troubled
        if self.halted and before and resting and not isinstance(last, Halt):
            last.time_s = min(last.time_s, before.pose.duration_s - 0.2)
            return last
        if self.halted and before and not resting and not isinstance(last, Halt):
            self._put_off.append(self._item)
            return Halt(self._anatomy, body, before)
        if not last.done or (isinstance(last, Halt) and (self.halted or self.gave_up)):
            return last
        if isinstance(last, Swing):
            self._landed(last, body)
        elif before and not isinstance(last, Halt) and before.task != "stand":
            self._tries = 0
        item = self._put_off.pop() if self._put_off else next(self._items, None)
        if item is None:
            self.finished = True
            if isinstance(last, Perch):
                return Perch(self._anatomy, Contraction(inf))
            return last
        if self.halted and isinstance(item, Step) and item.style != "close":
            return self._break_off(item, body, last)
        return self._begin(item, body, before)

    def _break_off(self, step: Step, body: Body, last: Action) -> Action:
        """Stop walking: feet together over the prosthesis, or on stairs wherever they are."""
        if step.prosthetic and not step.style.startswith("stair"):
            return self._begin(replace(step, end_speed_m_s=0.6), body, None)
        self._put_off.append(step)
        if isinstance(last, Swing) and not step.style.startswith("stair"):
            self._put_off.append(Pose("stand", Mode.STAND, 0.6))
            floor = self._script.ground.height_at(body.ankle_x)
            return self._begin(closing_step(body.ankle_x - self._shift_m, floor), body, None)
        return Halt(self._anatomy, body, None)

    def _landed(self, swing: Swing, body: Body) -> None:
        self.scuffs += swing.scuffed
        self._vigour = self._random.gauss(1.0, 0.06)
        self._tries *= swing.troubled
        if isinstance(self._item, Step):
            self._planned_x_m = self._item.x_m
            self._shift_m = body.ankle_x - self._item.x_m

    def _begin(self, item: Item, body: Body, before: Posture | None) -> Action:
        self._item = item
        if isinstance(item, Contraction):
            return Perch(self._anatomy, item)
        if isinstance(item, Pose):
            return Posture(self._anatomy, body, item, before)
        if isinstance(item, Fidget):
            return Seated(self._anatomy, body, item)
        if isinstance(item, Lift):
            self._sound_x_m = body.x
            return StiffStep(self._anatomy, body, item, self.exertion.sound_n)
        if before and not (item.prosthetic or self._script.ground.slabs):
            self._shift_m = body.ankle_x - self._planned_x_m  # the foot may have been moved since
        step = self._placed(item)
        if step.prosthetic:
            return Swing(self._anatomy, body, step, self._sound_z_m, self._settings.stumble_at)
        self._sound_x_m, self._sound_z_m = step.x_m, step.z_m
        return Vault(self._anatomy, body, step, self.exertion.sound_n)

    def _placed(self, step: Step) -> Step:
        """Go on from where the last foot landed; where the ground matters, edge back to plan."""
        ground = self._script.ground
        if ground.slabs and step.style != "close":
            self._shift_m -= clamp(self._shift_m, -0.09, 0.09)
            if step.end_speed_m_s <= STAIR_SPEED_M_S:
                return step
        x_m = step.x_m + self._shift_m
        return replace(step, x_m=x_m, z_m=ground.height_at(x_m))

    def _judge(self, body: Body, action: Action, out: Exertion) -> None:
        reach = _OVERREACH * 2 * self._anatomy.segment_m
        support_x = self._sound_x_m if isinstance(action, Swing | StiffStep) else body.ankle_x
        if out.gives_way_at is not None and body.knee > out.gives_way_at and body.knee_speed > 0:
            self.fall_cause = "buckled"
        elif action.failure == "stuck":
            self.gave_up = self.halted = True
            self.action = Halt(self._anatomy, body, action if isinstance(action, Posture) else None)
        elif action.failure:
            self.fall_cause = action.failure
        elif out.chair_n:
            return
        elif body.z - self._script.ground.height_at(body.x) < 0.7 * self._anatomy.segment_m:
            self.fall_cause = "collapsed"
        elif abs(body.x - support_x) > reach:
            self.fall_cause = "lost_balance"
