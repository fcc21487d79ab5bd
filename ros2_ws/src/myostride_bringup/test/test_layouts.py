"""The URDF and the viewers' layouts. Neither viewer is run: these check what they would ask for."""

import ast
import json
import math
import re
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import WrenchStamped
from graph_support import PATIENCE_S, live_graph, own_domain
from plain_ros import background, plain_node
from rclpy.qos import qos_profile_sensor_data
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Imu, JointState
from visualization_msgs.msg import MarkerArray

from myostride.config.sim_settings import SimSettings
from myostride.errors import InputError
from myostride.hardware import WearerSettings
from myostride.messages.feedback import BandCommand
from myostride.messages.leg import LegState
from myostride.messages.signals import MuscleActivity
from myostride.sim.anatomy import Anatomy
from myostride_ros import standard_messages as standard
from myostride_ros import wire
from myostride_ros.viewers import REMAPPINGS, viewer_programs

SHARE = Path(__file__).parents[1]
URDF = SHARE / "urdf" / "leg.urdf"
ROBOT = ElementTree.parse(URDF).getroot()
LINKS = {link.get("name") for link in ROBOT.iter("link")}
INSTALLED = {"robot_state_publisher", "rviz2", "rqt_gui", "rqt_plot", "rqt_runtime_monitor"}
DISPLAY_TYPES = {"MarkerArray": MarkerArray, "Wrench": WrenchStamped}
TYPES = {
    "sensor_msgs/msg/JointState": JointState,
    "sensor_msgs/msg/Imu": Imu,
    "geometry_msgs/msg/WrenchStamped": WrenchStamped,
    "visualization_msgs/msg/MarkerArray": MarkerArray,
    "diagnostic_msgs/msg/DiagnosticArray": DiagnosticArray,
    "myostride_msgs/msg/MuscleActivity": wire.ros_type(MuscleActivity),
}


def place_of(point, link, **angles):
    """Where a point of `link` is in base_link, by the URDF's joints."""
    for joint in ROBOT.iter("joint"):
        if joint.find("child").get("link") == link:
            vectors = {e.tag: np.array(e.get("xyz").split(), float) for e in joint if e.get("xyz")}
            turn = vectors.get("axis", np.zeros(3)) * angles.get(joint.get("name"), 0.0)
            moved = Rotation.from_rotvec(turn).apply(point) + vectors.get("origin", 0.0)
            return place_of(moved, joint.find("parent").get("link"), **angles)
    return point


def settings_in(tree):
    """Every key and value of a nested RViz config."""
    for key, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
        yield key, value
        if isinstance(value, dict | list):
            yield from settings_in(value)


def plotted_in(perspective):
    plugins = json.loads(perspective.read_text())["groups"]["pluginmanager"]["groups"].values()
    lists = (plugin["groups"]["plugin"]["keys"]["topics"]["repr"] for plugin in plugins)
    return [curve for text in lists for curve in ast.literal_eval(text)]


@pytest.mark.skipif(not shutil.which("check_urdf"), reason="needs check_urdf (liburdfdom-tools)")
def test_urdfdom_reads_the_urdf():
    done = subprocess.run(["check_urdf", URDF], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "root Link: base_link" in done.stdout
    assert all(link in done.stdout for link in LINKS)


def test_the_urdf_has_the_projects_signs_and_the_simulators_size():
    anatomy, right = Anatomy.of(WearerSettings(height_m=1.75), SimSettings()), math.pi / 2
    length, hip = anatomy.segment_m, anatomy.standing_m
    assert place_of([0, 0, -0.07], "foot") == pytest.approx([0, 0, 0], abs=1e-6)
    assert place_of([0, 0, 0], "shank", hip=right) == pytest.approx([length, 0, hip])
    assert place_of([0, 0, 0], "foot", knee=right) == pytest.approx([-length, 0, hip - length])
    assert place_of([0.1, 0, 0], "foot", ankle=right) == pytest.approx([0, 0, 0.17], abs=1e-6)


def test_a_leg_with_few_sensors_still_has_every_frame_and_no_made_up_readings():
    leg = LegState(stamp_ns=1_500_000_000, knee_rad=0.5, shank_rad=-0.2, knee_nm=-12.0)
    state = standard.joint_state(leg)
    assert list(state.position) == pytest.approx([0.3, 0.5, 0.0])
    assert list(state.effort) == pytest.approx([math.nan, -12.0, math.nan], nan_ok=True)
    assert (state.header.stamp.sec, state.header.stamp.nanosec) == (1, 500_000_000)
    assert standard.imu(leg, "shank") is standard.wrench(leg) is None
    assert standard.load_markers(leg, 700.0) == []


def test_markers_show_the_values_that_they_are_given():
    leg = LegState(stamp_ns=0, load_n=350.0, imu=tuple(map(float, range(18))))
    arrow, text = standard.load_markers(leg, 700.0)
    assert (arrow.points[1].z, text.text) == (0.25, "0.50BW")
    shank = standard.imu(leg, "shank")
    assert (shank.linear_acceleration.x, shank.angular_velocity.z) == (6.0, 11.0)
    flexor, extensor = standard.muscle_markers(MuscleActivity(stamp_ns=0, flexor=0.8))
    assert flexor.pose.position.x < 0 < extensor.pose.position.x
    assert flexor.scale.x > 2 * extensor.scale.x
    for motors in (7, 16):
        duty = tuple(float(motor == 5) for motor in range(motors))
        (band,) = standard.band_markers(BandCommand(stamp_ns=0, duty=duty), motors)
        assert [colour.r > 0.9 for colour in band.colors] == list(map(bool, duty))
        assert band.header.frame_id in LINKS


def test_a_missing_viewer_is_named_with_its_remedy(tmp_path):
    with pytest.raises(InputError, match=r"rqt_plot, rviz2; run apt install ros-jazzy-rqt-plot "):
        viewer_programs("rviz,rqt", "", INSTALLED - {"rviz2", "rqt_plot"}, SHARE, tmp_path)
    with pytest.raises(InputError, match="must be rviz, rqt"):
        viewer_programs("foxglove", "", INSTALLED, SHARE, tmp_path)
    (only,) = viewer_programs("rqt", "", INSTALLED - {"rviz2"}, SHARE, tmp_path)
    assert "/joint_states/position[1]" in plotted_in(Path(only.arguments[1]))


def test_rqt_is_held_back_until_all_that_it_plots_is_published(tmp_path):
    (rqt,) = viewer_programs("rqt", "left", INSTALLED, SHARE, tmp_path)
    for curve in plotted_in(Path(rqt.arguments[1])):
        assert any(curve.startswith(f"{topic}/") for topic in rqt.awaits), curve
    waiter = [sys.executable, "-m", "myostride_ros.await_topics"]
    with own_domain(), plain_node() as node, background(*rqt.awaits, command=waiter) as waiting:
        waiting.says("waiting for /left/joint_states")
        for topic in rqt.awaits:
            with pytest.raises(subprocess.TimeoutExpired):
                waiting.wait(1)
            node.create_publisher(JointState, topic, 1)
        assert waiting.wait(PATIENCE_S) == 0
        assert "nothing publishes" not in waiting.log()


def test_all_that_the_layouts_name_comes_from_the_live_graph_or_the_urdf(tmp_path):
    publisher, rviz, rqt = viewer_programs("rviz,rqt", "left", INSTALLED, SHARE, tmp_path)
    config = list(settings_in(yaml.safe_load(Path(rviz.arguments[1]).read_text())))
    frames = {value for key, value in config if str(key).endswith(" Frame")}
    displays = {d["Class"].split("/")[1]: d for d in dict(config)["Displays"]}
    assert displays["RobotModel"]["Description Topic"]["Value"] in publisher.parameters
    assert publisher.parameters["robot_description"] == URDF.read_text()
    shown = {f"/left/{d['Topic']['Value']}": kind for kind, d in displays.items() if "Topic" in d}
    curves = plotted_in(Path(rqt.arguments[1]))
    monitored = f"/left/{dict(REMAPPINGS)['/diagnostics']}"

    with live_graph("--layout", "single", namespace="left") as graph:
        node, published, got, groups = graph.client.node, {}, {}, set()

        def taps():
            readers = node.get_subscriptions_info_by_topic("/left/leg/state")
            return [reader for reader in readers if reader.node_name == "markers"]

        def is_all_published():
            known = node.get_topic_names_and_types()
            published.update({name: types for name, types in known if node.count_publishers(name)})
            names = (*shown, *curves, monitored, *(f"/left/{name}" for name in standard.MIRRORED))
            return all(any(f"{name}/".startswith(f"{t}/") for t in published) for name in names)

        def keep(topic, message):
            got[topic] = message
            for marker in getattr(message, "markers", ()):
                groups.add(marker.ns)
                frames.add(marker.header.frame_id)

        graph.wait_for_state("armed")
        graph.wait_for(is_all_published, "every topic that the layouts name had a publisher")
        assert not taps()
        sources = {c: next(t for t in published if c.startswith(f"{t}/")) for c in curves}
        imus = (f"/left/imu/{segment}" for segment in standard.SEGMENTS)
        wanted = {*shown, *sources.values(), *imus, monitored}
        readers = [
            node.create_subscription(
                TYPES[published[topic][0]],
                topic,
                partial(keep, topic),
                qos_profile_sensor_data,
            )
            for topic in wanted
        ]
        namespaces = set(displays["MarkerArray"]["Namespaces"])
        graph.wait_for(lambda: got.keys() == wanted and groups >= namespaces, "every topic came")
        graph.wait_for(taps, "the markers node listened")
        for reader in readers:  # on the thread that is waiting on them
            node.executor.create_task(node.destroy_subscription, reader)
        graph.wait_for(lambda: not taps(), "the markers node stopped listening")

    assert {topic: type(got[topic]) for topic in shown} == {
        topic: DISPLAY_TYPES[kind] for topic, kind in shown.items()
    }
    for curve, topic in sources.items():
        value = got[topic]
        for step in re.findall(r"\w+", curve.removeprefix(topic)):
            value = value[int(step)] if step.isdigit() else getattr(value, step)
        assert math.isfinite(value), curve
    frames |= {m.header.frame_id for m in got.values() if isinstance(m, Imu | WrenchStamped)}
    assert frames == LINKS - {"pelvis"}
    moving = [joint.get("name") for joint in ROBOT.iter("joint") if joint.get("type") != "fixed"]
    assert got["/left/joint_states"].name == moving
