from math import cos, isnan, nan, radians, sin

import pytest
from safety_support import PERIOD_NS, WEARER, reading

from myostride.hardware import LegSettings
from myostride.messages.leg import JointTarget, LegOutput
from myostride.safety.imu_check import IMUS_DISAGREE
from myostride.safety.load_cell import LoadCellCheck
from myostride.safety.screen import SensorScreen
from myostride.safety.settings import SafetySettings


def screened(changes, leg=None):
    """The screen's output for one reading per entry of `changes`."""
    screen = SensorScreen(SafetySettings(), WEARER, leg or LegSettings())
    stamps = (10**12 + n * PERIOD_NS for n in range(len(changes)))
    return [screen.step(reading(at, **c), at) for at, c in zip(stamps, changes, strict=True)]


@pytest.mark.parametrize(
    ("bad", "fault"),
    [
        ({"knee_rad": nan}, "the knee angle is not a number"),
        ({"ankle_rad_s": 500.0}, "the ankle angle has an impossible speed"),
        ({"knee_rad": 0.9}, "the knee angle jumped"),
        ({"load_n": nan}, "the load is not a number"),
        ({"load_n": -600.0}, "the load is out of range"),
        ({"load_n": 0.0}, "the load vanished"),
    ],
)
def test_one_bad_value_is_named_and_bridged(bad, fault):
    good = {"load_n": 700.0}
    before, during, after = screened([good, good | bad, good])
    assert during.faults[0].startswith(fault)
    assert (during.knee_rad, during.ankle_rad_s, during.load_n) == (0.2, 0.0, 700.0)
    assert before.faults == after.faults == ()


@pytest.mark.parametrize("enabled", [True, False])
def test_the_mounting_angles_are_taken_off(enabled):
    leg = LegSettings(thigh_imu_deg=12, shank_imu_deg=-7)
    screen = SensorScreen(SafetySettings(enabled=enabled), WEARER, leg)
    state = screen.step(reading(10**12, thigh_rad=radians(22), shank_rad=radians(-9)), 10**12)
    assert (state.thigh_rad, state.shank_rad) == pytest.approx((radians(10), radians(-2)))
    assert state.faults == ()


def test_a_slipped_encoder_stays_at_fault():
    states = screened([{}] + [{"knee_rad": 0.6}] * 200)
    assert all(state.faults == ("the knee angle jumped",) for state in states[1:])


def test_fast_honest_movement_and_an_impact_pass():
    swing = [
        {"knee_rad": 0.6 - 0.6 * sin(1.57 + n * 0.06), "knee_rad_s": 7.2 * sin(n * 0.06)}
        for n in range(100)
    ]
    assert not any(state.faults for state in screened([*swing, swing[-1] | {"load_n": 1500.0}]))


@pytest.mark.parametrize(("moved_rad", "has_jumped"), [(0.03, False), (0.15, False), (-0.1, True)])
def test_a_small_step_of_the_clock_is_no_jump_of_a_fast_knee(moved_rad, has_jumped):
    screen, stepped = SensorScreen(SafetySettings(), WEARER, LegSettings()), 10**12 + 5 * PERIOD_NS
    screen.step(reading(10**12, knee_rad=0.5, knee_rad_s=6.0), 10**12)
    state = screen.step(reading(stepped, knee_rad=0.5 + moved_rad, knee_rad_s=6.0), stepped)
    assert bool(state.faults) is has_jumped


def test_a_load_is_stuck_only_if_the_leg_moves():
    assert not screened([{"load_n": 0.0}] * 100)[-1].faults
    moving = [{"load_n": 0.0, "knee_rad": 0.2 + n * 0.005, "knee_rad_s": 1.0} for n in range(25)]
    assert screened(moving)[-1].faults == ("the load is stuck",)


def test_a_joint_that_the_leg_lacks_is_no_fault():
    state = screened([{"knee_rad": nan, "knee_rad_s": nan}], LegSettings(joints=("ankle",)))[0]
    assert not state.faults
    assert isnan(state.knee_rad)


def test_missing_repeated_and_late_readings():
    screen = SensorScreen(SafetySettings(), WEARER, LegSettings())
    at = 10**12
    assert screen.step(None, at) is None
    first = reading(at)
    screen.step(first, at)
    assert screen.step(None, at + PERIOD_NS) is None
    silent = screen.step(None, at + 2 * PERIOD_NS)
    assert (silent.faults, silent.stamp_ns) == (("no data from the leg",), at + 2 * PERIOD_NS)
    assert "repeats" in screen.step(first, at + 3 * PERIOD_NS).faults[0]
    assert "late" in screen.step(reading(at + PERIOD_NS), at + 20 * PERIOD_NS).faults[0]


def test_a_frozen_reading_with_a_new_stamp_is_a_repeat():
    frozen = {"knee_rad_s": 2.0, "load_n": 300.0}
    assert screened([frozen, frozen])[1].faults == ("the leg repeats a reading",)


def test_a_load_that_falls_at_once_is_believed_when_the_ankle_is_free_too():
    for ankle_nm, lasts in ((-5.0, False), (-60.0, True)):
        gone = [{"load_n": n % 2, "ankle_nm": ankle_nm} for n in range(10)]
        assert bool(screened([{"load_n": 700.0}, *gone])[-1].faults) is lasts


def test_a_joint_that_starts_or_stops_between_two_slow_readings_has_not_jumped():
    screen, step_ns = SensorScreen(SafetySettings(), WEARER, LegSettings(rate_hz=50)), 20_000_000
    for n, (angle, speed) in enumerate([(0.0, 0.0), (0.2, 10.0), (0.2, 0.0)], 1):
        state = reading(n * step_ns, ankle_rad=angle, ankle_rad_s=speed, load_n=200.0 + n)
        assert not screen.step(state, n * step_ns).faults


@pytest.mark.parametrize(("noise", "is_frozen"), [(0.0, True), (0.001, False)])
def test_a_still_leg_has_frozen_once_even_its_gyroscope_repeats(noise, is_frozen):
    still = [{"load_n": 300.0, "thigh_rad": 0.2, "thigh_rad_s": noise * (n % 2)} for n in range(50)]
    assert screened(still)[-1].faults == ("the leg repeats a reading",) * is_frozen


@pytest.mark.parametrize(
    ("gained_n", "shank_rad", "is_stuck"), [(0, 0, True), (200, 0, False), (0, -0.12, False)]
)
def test_a_noisy_load_that_ignores_a_jolt_of_the_foot_is_stuck(gained_n, shank_rad, is_stuck):
    def at(n, share):
        ankle = {"ankle_rad": 0.12 * share, "ankle_nm": -45.0 * share}
        ankle |= {"shank_rad": shank_rad * share, "shank_rad_s": 0.0}
        return ankle | {"load_n": 340 + gained_n * share + 6 * sin(n * 2.0)}

    states = screened([at(n, min(max(n - 100, 0) / 12, 1)) for n in range(125)])
    assert ("does not change" in "".join(states[-1].faults)) is is_stuck


@pytest.mark.parametrize(
    ("loads_bw", "swung_rad", "ankle_nm", "is_faded"),
    [
        pytest.param((0.4, 0.4), 1, 40, True, id="faded"),
        pytest.param((0.4,), 1, 80, True, id="faded, under a torque that no toe could give"),
        pytest.param((0.4, 1, 0.4), 1, 40, False, id="a step and a reach"),
        pytest.param((0.4,), 1, 60, False, id="a step and a reach onto the toe"),
        pytest.param((0.6, 0.6), 1, 40, False, id="on the bars"),
        pytest.param((0.4, 0.4), 0, 40, False, id="in a harness, with no swing"),
    ],
)
def test_steps_over_the_foot_must_show_half_of_the_weight(loads_bw, swung_rad, ankle_nm, is_faded):
    check = LoadCellCheck(WEARER)
    for load_bw in loads_bw:
        for n in range(30):
            swing = {"thigh_rad": n / 100, "thigh_rad_s": 2.0, "knee_rad": swung_rad * (n < 20)}
            check.observe(reading(0, load_n=0.0, **swing), 0.005)
        for n in range(100):
            stance = {"thigh_rad": 0.3 - n / 200, "thigh_rad_s": -1.0, "knee_rad": 0}
            stance["ankle_nm"] = -ankle_nm * n / 100
            check.observe(reading(0, load_n=load_bw * WEARER.weight_n, **stance), 0.005)
    assert ("too small for a step" in check.fault) is is_faded


@pytest.mark.parametrize(
    ("load_n", "thigh_rad_s", "is_faded"),
    [(170.0, -1.5, True), (700.0, -1.5, False), (0.0, 1.5, False), (0.0, -0.7, False)],
    ids=["faded", "sound", "a blocked toe", "coming down over an obstacle"],
)
def test_a_knee_that_lifts_the_body_must_show_its_weight(load_n, thigh_rad_s, is_faded):
    check, lifting = LoadCellCheck(WEARER), {"knee_rad": 0.8, "knee_rad_s": -2.0, "knee_nm": -100.0}
    lifting["thigh_rad"] = 0.5
    for _ in range(20):
        check.observe(reading(0, load_n=load_n, thigh_rad_s=thigh_rad_s, **lifting), 0.005)
    assert ("too small for the knee's torque" in check.fault) is is_faded


@pytest.mark.parametrize(
    ("load_n", "is_faulty"),
    [
        (lambda n: 190.0 * (n > 20), True),
        (lambda n: 190.0 * (n < 14), False),
        (lambda n: 190.0 * (n > 20) * (n % 4 > 1), False),
    ],
    ids=["fails in mid-swing", "a late toe-off", "a dragged toe"],
)
def test_a_cell_that_reads_high_toward_the_end_of_a_swing_is_faulty(load_n, is_faulty):
    check = LoadCellCheck(WEARER)
    for n in range(50):
        check.observe(reading(0, load_n=load_n(n), thigh_rad_s=2.0 * (n < 49)), 0.005)
    assert ("in the air" in check.fault) is is_faulty


@pytest.mark.parametrize(("sign", "is_reversed"), [(1, False), (-1, True)])
def test_the_torque_shows_a_sign_that_turned_as_the_angle_passed_zero(sign, is_reversed):
    screen, spring = SensorScreen(SafetySettings(), WEARER, LegSettings()), JointTarget(300.0)
    for n in range(60):
        at, angle = 10**12 + n * PERIOD_NS, n / 400
        ankle = {"ankle_rad": sign * angle, "ankle_rad_s": sign * 0.5, "ankle_nm": -300 * angle}
        state = screen.step(reading(at, **ankle), at)
        screen.for_motors(output(spring))
    assert ("wrong sign" in "".join(state.faults)) is is_reversed


@pytest.mark.parametrize(
    ("sign", "lag_s", "is_reversed"), [(-1, 0, True), (1, 0, False), (1, 0.04, False)]
)
def test_the_gyroscopes_show_a_sign_that_turned_on_a_straight_knee(sign, lag_s, is_reversed):
    def at(time_s):
        knee = {"knee_rad": 0.03 * sin(40 * time_s), "knee_rad_s": 1.2 * cos(40 * time_s)}
        thigh_rad_s = sign * 1.2 * cos(40 * (time_s - lag_s))
        return knee | {"thigh_rad": 0, "shank_rad": 0, "thigh_rad_s": thigh_rad_s, "shank_rad_s": 0}

    states = screened([at(n / 200) for n in range(100)])
    assert (IMUS_DISAGREE in states[-1].faults) is is_reversed


def output(target):
    return LegOutput(stamp_ns=0, knee=target, ankle=target, knee_limit_nm=120, ankle_limit_nm=120)
