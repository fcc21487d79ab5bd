"""The scenarios, each as the items that the wearer goes through."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import inf
from typing import Any, get_args

from myostride.config.sim_settings import Scenario, SimSettings
from myostride.errors import InputError
from myostride.sim.anatomy import Anatomy
from myostride.sim.course import Course
from myostride.sim.everyday import Day
from myostride.sim.script import Contraction, Ground, Item

SCENARIOS: tuple[str, ...] = get_args(Scenario)
NEEDS_MODES = ("ramp", "stairs", "terrain")
"""These are for the impedance controller, which must be told the mode."""

_SETTLE_S = 0.8
_USUAL_LENGTH_S = {"stand": 5.0, "walk": 20.0, "seated": 16.0, "everyday": 120.0}


@dataclass(frozen=True)
class Script:
    """One run of a scenario."""

    items: Iterator[Item]
    course: Course
    endless: bool

    @property
    def ground(self) -> Ground:
        return self.course.ground


def scenario_changes(name: str) -> dict[str, Any]:
    """The dotted changes to a rig that make it run the scenario once, with a fit controller."""
    if name not in SCENARIOS:
        raise InputError(f"no scenario is named {name!r}; there are {', '.join(SCENARIOS)}")
    changes: dict[str, Any] = {"sim.scenario": name}
    if name in _USUAL_LENGTH_S:
        changes["sim.duration_s"] = _USUAL_LENGTH_S[name]
    if name in NEEDS_MODES:
        changes["control.controller"] = "impedance"
    elif name == "seated":
        changes["control.controller"] = "seated"
    return changes


def script_of(settings: SimSettings, anatomy: Anatomy) -> Script:
    course = Course(settings, anatomy)
    items = _SCRIPTS[settings.scenario](course, settings)
    if settings.scenario not in _USUAL_LENGTH_S:
        items = iter(list(items))  # lays the ground
    endless = settings.scenario in _USUAL_LENGTH_S and settings.duration_s is None
    return Script(items, course, endless and not settings.moves)


def _stand(course: Course, settings: SimSettings) -> Iterator[Item]:
    yield from course.stand(settings.duration_s or inf)


def _walk(course: Course, settings: SimSettings) -> Iterator[Item]:
    yield from course.stand(_SETTLE_S)
    first, last = settings.speed_m_s, settings.end_speed_m_s or settings.speed_m_s
    walked_s = 0.0
    while walked_s < (settings.duration_s or inf):
        speed = first + (last - first) * min(1.0, walked_s / (settings.duration_s or 60.0))
        for step in course.stride(speed):
            walked_s += step.duration_s
            yield step
    yield from course.stop()
    yield from course.stand(_SETTLE_S)


def _sit_to_stand(course: Course, settings: SimSettings) -> Iterator[Item]:
    for _ in range(settings.repeats):
        yield from course.sit(1.2)
        yield from course.stand_up(settings.half_rise)
        if not settings.half_rise:
            yield from course.stand(1.5)
        yield from course.sit_down(1.2 if settings.half_rise else 1.8)
    yield from course.sit(1.0)


def _standing_between(
    activity: Callable[[Course], Iterator[Item]],
) -> Callable[[Course, SimSettings], Iterator[Item]]:
    def script(course: Course, settings: SimSettings) -> Iterator[Item]:
        yield from course.stand(_SETTLE_S)
        for _ in range(settings.repeats):
            yield from activity(course)
            yield from course.stand(1.2)

    return script


def _circuit(course: Course, settings: SimSettings) -> Iterator[Item]:
    """The circuit of Hunt et al. (2021)."""
    for _ in range(settings.repeats):
        yield from course.sit(1.2)
        yield from course.stand_up()
        for activity in (course.squat, course.turn, course.lunge, course.turn):
            yield from course.stand(0.5)
            yield from course.stop()
            yield from course.stand(0.8)
            yield from activity()
        yield from course.sit_down()
    yield from course.sit(1.0)


def _ramp(course: Course) -> Iterator[Item]:
    yield from course.walk(2)
    yield from course.ramp(4, up=True)
    yield from course.walk(1)
    yield from course.ramp(4, up=False)
    yield from course.stop()


def _stairs(course: Course) -> Iterator[Item]:
    yield from course.walk(1)
    yield from course.stairs_up(4)
    yield from course.walk(1)
    yield from course.stairs_down(4)
    yield from course.stop()


def _obstacle(course: Course) -> Iterator[Item]:
    yield from course.walk(2)
    yield from course.obstacle()
    yield from course.walk(1, 0.7)
    yield from course.stop()


def _stumble(course: Course, settings: SimSettings) -> Iterator[Item]:
    yield from course.stand(_SETTLE_S)
    for _ in range(settings.repeats):
        yield from course.walk(3)
        yield from course.stride(settings.speed_m_s, "stumble")
    yield from course.walk(2)
    yield from course.stop()
    yield from course.stand(_SETTLE_S)


def _terrain(course: Course, settings: SimSettings) -> Iterator[Item]:
    """Every mode, and every transition between them that a building allows."""
    for _ in range(settings.repeats):
        yield from course.sit(2.0)
        yield from course.stand_up()
        yield from course.stand(2.0)
        yield from course.walk(3)
        yield from course.ramp(3, up=True)
        yield from course.walk(1)
        yield from course.stairs_up(3)
        yield from course.walk(1)
        yield from course.stop()
        yield from course.stand(2.0)
        yield from course.walk(1)
        yield from course.stairs_down(3)
        yield from course.walk(2)
        yield from course.ramp(3, up=False)
        yield from course.walk(1)
        yield from course.stop()
        yield from course.stand(2.0)
        yield from course.sit_down()
    yield from course.sit(2.0)


def _seated(course: Course, settings: SimSettings) -> Iterator[Item]:
    """Extend and flex, co-contract to switch joints, and so on."""
    left_s = settings.duration_s or inf
    while True:
        for flexor, extensor, duration_s in ((0, 0.5, 1.4), (0.5, 0, 1.4), (0.5, 0.5, 0.7)):
            for item in (Contraction(1.0), Contraction(duration_s, flexor, extensor)):
                yield Contraction(min(item.duration_s, left_s), item.flexor, item.extensor)
                left_s -= item.duration_s
                if left_s <= 0:
                    return


_SCRIPTS: dict[str, Callable[[Course, SimSettings], Iterator[Item]]] = {
    "stand": _stand,
    "walk": _walk,
    "sit_to_stand": _sit_to_stand,
    "squat": _standing_between(Course.squat),
    "lunge": _standing_between(Course.lunge),
    "circuit": _circuit,
    "ramp": _standing_between(_ramp),
    "stairs": _standing_between(_stairs),
    "obstacle": _standing_between(_obstacle),
    "stumble": _stumble,
    "terrain": _terrain,
    "seated": _seated,
    "everyday": lambda course, settings: Day(course, settings).items(),
}
