"""The simulated wearer walks on the real drivers, at a real leg's limits, whatever the load."""

from math import degrees

import pytest
from devices_world_support import emulated_walk

from myostride.pipeline import topics as t

TIMED_OUT = 11


def test_stands_until_armed_then_walks_and_is_held_up_when_the_host_dies():
    with emulated_walk() as walk:
        walk.run(2.8)
        assert abs(walk.truth["distance_m"]) < 0.1
        assert walk.graph.leg_loop.request("arm") == ""
        walk.seen[t.LEG_OUTPUT].clear()
        walk.run(5.0)
        gait = walk.seen[t.GAIT]
        assert gait[-1].heel_strikes >= 3
        assert all(state.neural for state in gait[-900:])
        assert 50 < max(degrees(state.knee_rad) for state in gait) < 75
        assert not any(output.holding for output in walk.seen[t.LEG_OUTPUT])
        assert walk.seen[t.BAND_PULSE]
        assert walk.truth["distance_m"] > 3
        assert walk.graph.emg.status().lost_samples == 0

        while walk.seen[t.LEG_STATE][-1].load_n < 600:
            walk.run(0.005)
        walk.pass_time(3.0)
        assert walk.truth["modes"] == {"knee": TIMED_OUT, "ankle": TIMED_OUT}
        assert walk.truth["fall_cause"] == ""
        assert walk.truth["knee_deg"] < 20
        assert walk.truth["leg_n"] > 200


OSL_RIGS = ["osl_v2_moteus", "osl_v2_tmotor"]


@pytest.mark.parametrize("name", OSL_RIGS)
def test_a_stock_leg_finds_its_zero_walks_and_bears_its_wearer_without_the_host(name):
    with emulated_walk(name=name) as walk:
        walk.run(2.0)
        assert abs(walk.truth["distance_m"]) < 0.1
        assert walk.graph.leg_loop.request("arm") == ""
        walk.seen[t.LEG_OUTPUT].clear()
        walk.run(5.5)
        assert walk.seen[t.GAIT][-1].heel_strikes >= 3
        assert 50 < max(degrees(state.knee_rad) for state in walk.seen[t.GAIT]) < 75
        assert not any(output.holding for output in walk.seen[t.LEG_OUTPUT])
        assert walk.truth["distance_m"] > 3

        while walk.seen[t.LEG_STATE][-1].load_n < 600:
            walk.run(0.005)
        walk.pass_time(3.0)
        assert walk.truth["fall_cause"] == ""
        assert walk.truth["knee_deg"] < 20
        assert walk.truth["leg_n"] > 200


@pytest.mark.parametrize("name", OSL_RIGS)
@pytest.mark.parametrize("what", ["battery", "board"])
def test_what_runs_out_is_felt_through_the_band_before_it_stops_the_leg(name, what):
    with emulated_walk(name=name) as walk:
        leg, status = walk.world._leg, walk.seen[t.SAFETY_STATUS]
        walk.run(2.0)
        assert walk.graph.leg_loop.request("arm") == ""
        walk.seen[t.BAND_PULSE].clear()
        warned_ns = None
        while status[-1].state != "stopped":
            leg.battery_v -= 0.1 * (what == "battery")
            leg.motors["knee"].board_c += 0.5 * (what == "board")
            walk.run(0.1)
            if walk.seen[t.BAND_PULSE]:
                warned_ns = warned_ns or walk.now_ns
                assert any("sit down" in each.reason for each in status)
        assert ("is flat" if what == "battery" else "too hot") in status[-1].reason
        # This drain is a hundred times too fast. test_reserves.py has the warning's real length.
        assert walk.now_ns - warned_ns > 2e9
        assert walk.seen[t.HEALTH][-1].blockers
        walk.run(2.0)
        assert walk.truth["fall_cause"] == ""
        assert walk.truth["knee_deg"] < 20


@pytest.mark.parametrize(
    ("phase", "knee_deg"), [("late_stance", 90), ("swing_extension", 36)], ids=["stance", "swing"]
)
def test_a_moteus_knee_whose_host_dies_at_push_off_or_before_landing_ends_straight(phase, knee_deg):
    with emulated_walk({"band": None}, "osl_v2_moteus") as walk:
        walk.run(0.6)
        assert walk.graph.leg_loop.request("arm") == ""
        gait = walk.seen[t.GAIT]
        while gait[-1].heel_strikes < 2:
            walk.run(0.005)
        while gait[-1].phase != phase or degrees(gait[-1].knee_rad) > knee_deg:
            walk.run(0.005)
        walk.pass_time(3.0)
        assert walk.truth["fall_cause"] == ""
        assert walk.truth["knee_deg"] < 20
