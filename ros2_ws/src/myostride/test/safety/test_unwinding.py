"""When a held knee tries for a seat."""

from math import radians

from safety_support import reading

from myostride.safety.unwinding import Unwinding

DT_S = 0.005


def waits_s(unwinding):
    """The time until the spring is next let out. The wearer then sinks, so the try fails."""
    ticks = 0
    while not unwinding.slack_rad:
        unwinding.has_found_a_seat(reading(0, knee_rad=1.2), radians(60), 0.1, DT_S)
        ticks += 1
    unwinding.has_found_a_seat(reading(0, knee_rad=1.3), radians(60), 0.1, DT_S)
    return round(ticks * DT_S, 1)


def test_each_try_in_a_squat_waits_longer_until_the_wearer_has_stood_up():
    unwinding = Unwinding()
    assert [waits_s(unwinding) for _ in range(4)] == [0.0, 0.4, 1.6, 6.4]
    unwinding.has_found_a_seat(reading(0), 0.0, 0.0, DT_S)
    assert [waits_s(unwinding) for _ in range(2)] == [0.0, 0.4]
