"""When battery and heat block, warn and stop, and which rigs may be worn how far."""

import pytest

from myostride.config.rig_files import load_rig
from myostride.devices.leg.actuators import JointReading
from myostride.devices.leg.reserves import BatteryOptions, Reserves
from myostride.errors import InputError
from myostride.messages.leg import LegCondition
from myostride.pipeline.loading import load_setup
from myostride.pipeline.preflight import preflight_blockers
from myostride.safety.settings import SupervisorSettings
from myostride.safety.supervisor import Supervisor

STEP_S = 0.05


def first_times(battery_v, spare_c, seconds):
    """When each of blocker, warning and fault first came, and what stood at the end."""
    reserves, first = Reserves("knee", BatteryOptions()), {}
    for step in range(round(seconds / STEP_S)):
        time_s = step * STEP_S
        reading = JointReading(
            0, 0, 0, 30, True, battery_v=battery_v(time_s), spare_c=spare_c(time_s)
        )
        reserves.step(reading, STEP_S)
        said = {kind for alarm in reserves.alarms for kind, text in alarm._asdict().items() if text}
        first = dict.fromkeys(said, time_s) | first
    return first, said


@pytest.mark.parametrize("minutes", [1.5, 5, 30])
def test_at_any_steady_rate_there_are_25_s_to_sit_down(minutes):
    seconds = 60 * minutes
    drained = first_times(lambda s: 37.8 - 8.1 * s / seconds, lambda s: 30, seconds + 3)[0]
    heated = first_times(lambda s: 36, lambda s: 30 - 30 * s / seconds, seconds + 3)[0]
    for first in (drained, heated):
        assert first["blocker"] <= first["warning"] < first["fault"] - 25
        assert first["fault"] == pytest.approx(seconds, abs=1.5)


def test_the_sag_of_each_step_is_no_alarm():
    assert first_times(lambda s: 35 - 6 * (s % 1.2 > 1), lambda s: 20, 60)[0] == {}


def test_a_pack_that_recovers_at_rest_is_still_flat_until_it_is_charged():
    assert "fault" in first_times(lambda s: 29 if s < 5 else 32.5, lambda s: 20, 60)[1]
    assert not first_times(lambda s: 29 if s < 5 else 37, lambda s: 20, 60)[1]


def test_a_middling_pack_only_blocks_and_so_does_a_wrong_count_of_cells():
    for volts in (32.4, 44.4):
        assert first_times(lambda s, v=volts: v, lambda s: 20, 5)[1] == {"blocker"}
    with pytest.raises(InputError, match="needs stop_cell_v < warn_cell_v"):
        load_setup(load_rig("osl_v2_moteus", {"leg.options.battery.stop_cell_v": 3.6}))


def test_the_supervisor_passes_the_legs_alarms_on():
    supervisor = Supervisor(SupervisorSettings(), None, (), (), 0)
    supervisor.hear_leg(LegCondition(stamp_ns=0, warnings=("sit down",), blockers=("low",)))
    health = supervisor.health(0, 0)
    assert (health.warnings, health.blockers) == (("sit down",), ("low",))


@pytest.mark.parametrize(
    ("name", "level", "protection", "refused"),
    [
        ("osl_v2_tmotor", "standing", None, False),
        ("osl_v2_tmotor", "treadmill", None, True),
        ("osl_v2_tmotor", "treadmill", "harness", False),
        ("osl_v2_tmotor", "free", "harness", True),
        ("osl_v2_tmotor", "free", "brake", False),
        ("osl_v2_moteus", "free", None, False),
        ("dephy", "treadmill", None, True),
    ],
)
def test_without_a_supporting_watchdog_walking_needs_a_statement(name, level, protection, refused):
    changes = {"safety.level": level, "leg.options.fall_protection": protection}
    if name == "dephy":
        options = {"knee": {"port": "k"}, "ankle": {"port": "a"}, "i2c": {}}
        name, changes = "osl_v2_tmotor", {"leg": {"driver": name, "options": options}} | changes
    blockers = preflight_blockers(load_setup(load_rig(name, changes)))
    assert any("fall_protection" in text for text in blockers) == refused
