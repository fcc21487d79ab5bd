"""Bags as other tools find them."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from rosbags.interfaces import QosDurability, QosReliability
from scipy.spatial.transform import Rotation

from myostride.cli.main import main
from myostride_ros.watching.tape import Tape

EXAMPLE = Path(__file__).parents[5] / "bags/example"


@pytest.fixture(scope="module")
def converted(tmp_path_factory):
    out = tmp_path_factory.mktemp("viewers") / "bag"
    assert main(["convert", str(EXAMPLE), str(out), "--viewers"]) == 0
    return out


def read(bag, *topics):
    """With rosbags, which has only the definitions in the bag to go by."""
    with AnyReader([bag]) as reader:
        found = {topic: [] for topic in topics}
        for connection, _, data in reader.messages():
            if connection.topic in found:
                found[connection.topic].append(reader.deserialize(data, connection.msgtype))
        return found.values()


def test_the_frames_follow_the_recorded_leg(converted):
    topics = ("/leg/state", "/joint_states", "/tf", "/tf_static", "/robot_description", "/markers")
    legs, states, moving, (fixed,), (description,), markers = read(converted, *topics)
    assert len(states) == len(moving) > len(legs) / 8
    assert {state.position[1] for state in states} <= {leg.knee_rad for leg in legs}
    assert "<robot" in description.data
    bent = max(range(len(states)), key=lambda n: states[n].position[1])
    hip, knee, _ = states[bent].position
    assert knee > 0.5
    links = {x.child_frame_id: x for x in (*fixed.transforms, *moving[bent].transforms)}
    point, frame = np.zeros(3), "foot"
    while frame != "base_link":
        q, shift = links[frame].transform.rotation, links[frame].transform.translation
        point = Rotation.from_quat([q.x, q.y, q.z, q.w]).apply(point) + np.array(
            [shift.x, shift.y, shift.z]
        )
        frame = links[frame].header.frame_id
    assert point[0] == pytest.approx(0.42875 * (math.sin(hip) + math.sin(hip - knee)))
    assert {m.header.frame_id for array in markers for m in array.markers} <= links.keys()


def test_the_copy_replays_and_reads_as_the_original_does(converted, capsys):
    def said(*arguments):
        capsys.readouterr()
        main([*map(str, arguments), "--json"])
        return json.loads(capsys.readouterr().out)

    assert said("replay", converted)["stages"] == said("replay", EXAMPLE)["stages"]
    channels = said("inspect", converted)["channels"]
    assert all(channel in channels for channel in said("inspect", EXAMPLE)["channels"])


def test_a_bag_stores_its_qos(converted):
    with AnyReader([converted]) as reader:
        offered = {c.topic: c.ext.offered_qos_profiles[0] for c in reader.connections}
    kept = {name for name, q in offered.items() if q.durability == QosDurability.TRANSIENT_LOCAL}
    assert kept == {"/events", "/safety/status", "/tf_static", "/robot_description"}
    assert {q.reliability for q in offered.values()} == {QosReliability.RELIABLE}


def test_only_a_runs_bag_can_be_given_to_viewers(tmp_path, capsys):
    (tmp_path / "walk.csv").write_text("time,knee\n0,1\n1,2\n")
    assert main(["convert", str(tmp_path / "walk.csv"), str(tmp_path / "out"), "--viewers"]) == 2
    assert "myostride run --input" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("share", [1.0, 0.7])
def test_a_tape_starts_anywhere_even_in_a_bag_that_was_cut(share, tmp_path):
    data = next(EXAMPLE.glob("*.mcap")).read_bytes()
    (tmp_path / "cut.mcap").write_bytes(data[: round(len(data) * share)])
    tape = Tape(tmp_path / "cut.mcap")
    whole = list(tape.records())
    assert tape.duration_s == pytest.approx(max(time_s for time_s, _, _ in whole))
    middle_s = tape.duration_s / 2
    later = list(tape.records(middle_s))
    assert len(later) < len(whole)
    assert [r for r in later if r[0] >= middle_s] == [r for r in whole if r[0] >= middle_s]
