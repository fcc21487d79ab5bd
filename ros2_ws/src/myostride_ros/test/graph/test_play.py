"""Watching a bag."""

from pathlib import Path

import pytest
from graph_support import cli, cli_json, own_domain, read_bag, wait_for
from plain_ros import background
from sensor_msgs.msg import JointState

from myostride.errors import InputError
from myostride.pipeline import topics as t
from myostride_ros.claims import claimed
from myostride_ros.client import GraphClient

EXAMPLE = Path(__file__).parents[5] / "bags/example"


def test_a_bag_is_paused_sought_and_played_on():
    recorded = read_bag(EXAMPLE, t.LEG_STATE)[t.LEG_STATE]
    with own_domain(), background("play", EXAMPLE, "--paused"), GraphClient(timeout_s=60) as client:
        legs, joints = [], []
        client.listen(t.LEG_STATE, legs.append, complete=True)
        client.node.create_subscription(JointState, "joint_states", joints.append, 5)
        for position_s in (2.5, 1.0):
            client.set_parameters("player", {"position_s": position_s})
            there_ns = recorded[0].stamp_ns + position_s * 1e9
            wait_for(lambda ns=there_ns: legs and abs(legs[-1].stamp_ns - ns) < 3e7, "the seek")
            held = legs[-1]
            wait_for(lambda x=held: joints and joints[-1].position[1] == x.knee_rad, "its mirror")
        count = len(legs)
        wait_for(lambda: len(legs) > count + 3, "the picture was renewed")
        assert legs[-1].seq == held.seq
        with pytest.raises(InputError, match="position_s: must be a number from 0 to"):
            client.set_parameters("player", {"position_s": 1000.0})
        client.set_parameters("player", {"paused": False, "speed": 4})
        wait_for(lambda: legs[-1].seq == recorded[-1].seq, "the end")
        played = list(dict.fromkeys(leg.seq for leg in legs[count:]))
        assert played == list(range(held.seq, recorded[-1].seq + 1))
        wait_for(lambda: client.parameter("player", "paused"), "it paused at the end")


def test_a_recomputed_bag_shows_the_change():
    recorded = {c.stamp_ns: c for c in read_bag(EXAMPLE, t.JOINT_COMMAND)[t.JOINT_COMMAND]}
    assert {gait.controller for gait in read_bag(EXAMPLE, t.GAIT)[t.GAIT]} == {"shared"}
    with (
        own_domain(),
        background("play", EXAMPLE, "--loop", "--set=control.controller=impedance"),
        GraphClient(timeout_s=120) as client,
    ):
        gait = client.wait_for(t.GAIT)
        assert gait.controller == "impedance"
        assert gait.stamp_ns in recorded


def test_a_bag_is_played_once_but_not_beside_a_leg():
    found = cli_json("play", EXAMPLE, "--once", "--speed=20")
    assert found["topics"]["leg/state"] == len(read_bag(EXAMPLE, t.LEG_STATE)[t.LEG_STATE])
    with own_domain(), claimed("", ["leg_driver"]):
        assert "leg_driver is already running" in cli("play", EXAMPLE).stderr
