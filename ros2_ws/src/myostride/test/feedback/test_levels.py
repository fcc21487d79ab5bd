"""Edges, motors and pulse times. Expected values are those of Tilleman 2023 and its code."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from wearer_support import MS

from myostride.config.rig import Rig
from myostride.feedback.layout import MotorLine
from myostride.feedback.levels import level_of, next_level
from myostride.feedback.settings import FeedbackSettings
from myostride.hardware import BandSettings
from myostride.messages.feedback import BandCommand
from myostride.profile import Profile
from myostride.settings import Settings
from myostride.sim.band_device import SimulatedBand

PUBLISHED = FeedbackSettings()
PINS = ("D0", "D1", "D2", "D3", "D4", "D5", "D8")
LEFT = ["D4 D5 D8", "D8", "D5", "D4", "D3", "D2", "D1", "D0", "D0 D1 D2"]
RIGHT = ["D0 D1 D2", "D0", "D1", "D2", "D3", "D4", "D5", "D8", "D4 D5 D8"]


@pytest.mark.parametrize(
    ("flexor", "extensor", "level"),
    [
        (0, 0, None),
        (0.1, 0.1, None),
        (0, 0.1, None),
        (0.1001, 0.1, 0),
        (0.9, 0.9, 0),
        (2.0, 0, -4),
        (0.65, 0, -4),
        (0.6499, 0, -3),
        (0.4001, 0, -3),
        (0.4, 0, -2),
        (0.2001, 0, -2),
        (0.2, 0, -1),
        (0.2001, 0.1, -1),
        (0.2, 0.1, 0),
        (0.1, 0.1999, 0),
        (0.1, 0.2, 1),
        (0, 0.1999, 1),
        (0, 0.2, 2),
        (0, 0.3999, 2),
        (0, 0.4, 3),
        (0, 0.6499, 3),
        (0, 0.65, 4),
    ],
)
def test_every_edge(flexor, extensor, level):
    assert level_of(flexor, extensor, PUBLISHED) == level
    assert next_level(None, flexor, extensor, PUBLISHED) == level


def levels(efforts, settings=PUBLISHED):
    shown = [None]
    for effort in efforts:
        shown.append(next_level(shown[-1], max(-effort, 0), max(effort, 0), settings))
    return shown[1:]


def test_a_level_rises_at_its_edge_and_falls_a_fifth_below_it():
    efforts = [0.39, 0.4, 0.321, 0.319, 0.161, 0.159, 0.081, 0.079, 0.099, -0.5, 0.15]
    assert levels(efforts) == [2, 3, 3, 2, 2, 1, 1, None, None, -3, 1]


@pytest.mark.parametrize("edge", [-0.65, -0.4, -0.2, -0.1, 0.1, 0.2, 0.4, 0.65])
def test_no_chatter_at_an_edge(edge):
    efforts = edge * (1 + 0.15 * np.sin(np.arange(200)))
    assert len(set(levels(efforts)[10:])) == 1
    assert len(set(levels(efforts, FeedbackSettings(hysteresis=0))[10:])) == 2


@given(st.none() | st.integers(-4, 4), st.floats(0, 1.5), st.floats(0, 1.5))
def test_hysteresis_is_at_most_one_step_and_never_shows_the_wrong_side(shown, flexor, extensor):
    level, plain = (
        next_level(shown, flexor, extensor, PUBLISHED),
        level_of(flexor, extensor, PUBLISHED),
    )
    assert abs((level or 0) - (plain or 0)) <= 1
    assert (level or 0) * (extensor - flexor) >= 0


@pytest.mark.parametrize(
    ("side", "amputation", "pins"),
    [
        ("left", "above_knee", LEFT),
        ("right", "above_knee", RIGHT),
        ("left", "below_knee", RIGHT),
        ("right", "below_knee", LEFT),
    ],
)
def test_the_motors_of_each_level(side, amputation, pins):
    layout = MotorLine.of(BandSettings(), Profile(code="T1", side=side, amputation=amputation))
    duties = [layout.level(level) for level in range(-4, 5)]
    assert [" ".join(p for p, on in zip(PINS, d, strict=True) if on == 1) for d in duties] == pins


@pytest.mark.parametrize(
    ("angle_deg", "rows"),
    [
        (-5, (1, 0, 0, 0)),
        (0, (1, 0, 0, 0)),
        (15, (0.5, 0.5, 0, 0)),
        (30, (0, 1, 0, 0)),
        (54, (0, 0.2, 0.8, 0)),
        (60, (0, 0, 1, 0)),
        (90, (0, 0, 0, 1)),
        (120, (0, 0, 0, 1)),
    ],
)
def test_whole_rows_of_the_matrix_peak_every_30_degrees_and_cross_fade(angle_deg, rows):
    duty = MotorLine.of(BandSettings(shape="matrix"), None).at(angle_deg / 90)
    assert duty == tuple(np.repeat(rows, 4))


def pulse_starts_ms(commands, until_ms, step_ms=5):
    """Drives the simulated band. `commands(ms)` gives a pause in ms, 0 for silence, or None."""
    band, starts = SimulatedBand(Rig(format_version=1), Settings()), []
    for ms in range(0, until_ms, step_ms):
        if (off_ms := commands(ms)) is not None:
            duty = (1.0,) * bool(off_ms)
            band.write(BandCommand(stamp_ns=0, duty=duty, on_ms=10, off_ms=off_ms))
        starts += [pulse.stamp_ns / MS for pulse in band.read(ms * MS)]
    return starts


@pytest.mark.parametrize("step_ms", [1, 25])
def test_pulses_are_10_ms_on_and_100_ms_off_however_often_the_band_is_read(step_ms):
    assert pulse_starts_ms(lambda ms: 100, 400, step_ms) == [0, 110, 220, 330]


def test_a_shorter_pause_and_the_end_of_silence_take_effect_at_once():
    assert pulse_starts_ms(lambda ms: 500 if ms < 700 else 100, 900) == [0, 510, 700, 810]
    assert pulse_starts_ms(lambda ms: 0 if 20 <= ms < 50 else 100, 200) == [0, 50, 160]


def test_the_band_falls_silent_250_ms_after_its_last_command():
    assert pulse_starts_ms(lambda ms: 100 if ms <= 100 else None, 2000) == [0, 110, 220, 330]
