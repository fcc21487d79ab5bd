"""Nodes by themselves, their parameters, and a lab's node in a run."""

import json
import subprocess
import sys
from math import inf
from pathlib import Path

import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from graph_support import cli, cli_json, live_graph, own_domain, read_bag, wait_for
from myostride_msgs import msg
from plain_ros import background, plain_node
from rcl_interfaces.srv import DescribeParameters
from rclpy.parameter import Parameter, parameter_dict_from_yaml_file

from myostride.config.rig import ReplaceableNode
from myostride.errors import InputError
from myostride.pipeline import graph
from myostride.pipeline import topics as t
from myostride_ros.launch_arguments import stray_arguments
from myostride_ros.overrides import overrides_of_run, passed_over
from myostride_ros.parameters import from_parameter

CHECKOUT = Path(__file__).parents[5]
NAMES = [spec.name for spec in graph.NODES]
GAIN, LIMIT = "control.shared.gain_nm", "safety.knee.max_torque_nm"


@pytest.fixture
def domain():
    with own_domain():
        yield


def parameter_file(folder, sections):
    path = folder / "parameters.yaml"
    path.write_text(yaml.safe_dump({k: {"ros__parameters": v} for k, v in sections.items()}))
    return path


def setting(name, value):
    return [Parameter(name, value=value).to_parameter_msg()]


def test_the_gait_controller_answers_a_plain_publisher(domain):
    arguments = ("-r", "__ns:=/lab", "-r", "leg/state:=my_leg", "-p", f"{GAIN}:=37.0")
    with (
        background("node", "gait_controller", "--ros-args", *arguments) as alone,
        plain_node(namespace="lab") as node,
    ):
        answers = node.collect(msg.GaitState, "gait/state")
        reports = node.collect(DiagnosticArray, "diagnostics")
        leg = node.create_publisher(msg.LegState, "my_leg", 10)
        alone.says("[lab.gait_controller]: running")
        assert node.parameters_of("gait_controller", GAIN) == {GAIN: 37.0}
        wait_for(lambda: reports and leg.get_subscription_count(), "discovery")
        for number in range(1, 21):
            state = msg.LegState(load_n=700.0)
            state.stamp.sec, state.stamp.nanosec = 5, number * 5_000_000
            leg.publish(state)
            wait_for(lambda n=number: len(answers) == n, "an answer")
            assert (answers[-1].stamp, answers[-1].load_n) == (state.stamp, 700.0)
    assert alone.returncode == 0


@pytest.mark.parametrize("name", NAMES)
def test_each_node_runs_alone_and_loads_its_own_dump(name, domain, tmp_path):
    with plain_node() as node:
        reports = node.collect(DiagnosticArray, "diagnostics")
        with background("node", name) as alone:
            alone.says(f"[{name}]: ")
            assert wait_for(lambda: reports)[0].status[0].name == name
            dumped = node.parameters_of(name)
            path = parameter_file(tmp_path, {f"/{name}": dumped})
            # This is what ros2 param load reads the file with.
            loaded = list(parameter_dict_from_yaml_file(str(path)).values())
            assert [r.reason for r in node.set_on(name, loaded) if not r.successful] == []
            assert node.parameters_of(name) == dumped
            (refusal,) = node.set_on(name, setting("use_sim_time", True))
            assert "must be false" in refusal.reason
        assert alone.returncode == 0
    if dumped.get("profile"):
        assert json.loads(dumped["profile"])["format_version"]
    if name in ("leg_driver", "vibrotactile", "recorder"):
        with background("node", name, "--ros-args", "--params-file", path) as again:
            again.says(f"[{name}]: ")


def test_parameters_have_types_and_ranges(domain, tmp_path):
    path = parameter_file(tmp_path, {"/**": {"wearer": {"mass_kg": 90}, GAIN: 12}})
    name = "gait_controller"
    with background("node", name, "--ros-args", "--params-file", path), plain_node() as node:
        present = node.parameters_of(name, GAIN, "wearer.mass_kg")
        assert repr(list(present.values())) == "[12.0, 90.0]"
        names = [GAIN, "control.controller"]
        found = node.call(DescribeParameters, f"{name}/describe_parameters", names=names)
        gain, controller = found.descriptors
        (limits,) = gain.floating_point_range
        assert 0 <= limits.from_value < limits.to_value < inf
        assert not gain.dynamic_typing
        assert "shared" in controller.additional_constraints
        assert node.set_on(name, setting(GAIN, 33))[0].successful
        for key, value in ((GAIN, -5.0), (GAIN, "much"), ("wearer.mass_kg", 70.0), ("gain", 1.0)):
            (result,) = node.set_on(name, setting(key, value))
            assert not result.successful
            assert key in result.reason
        assert repr(node.parameters_of(name, GAIN)[GAIN]) == "33.0"


def test_a_setting_that_acts_only_at_the_start_is_not_taken_later(domain):
    name, key = "gait_controller", "control.start_mode"
    with background("node", name, "--ros-args", "-p", f"{key}:=walk"), plain_node() as node:
        (result,) = node.set_on(name, setting(key, "stairs_up"))
        assert not result.successful
        assert "takes a restart" in result.reason
        assert node.parameters_of(name, key) == {key: "walk"}


def test_a_torque_limit_from_a_file_is_in_force(domain, tmp_path):
    path = parameter_file(tmp_path, {"leg_driver": {LIMIT: 40.0}})
    with (
        background("node", "leg_driver", "--ros-args", "--params-file", path),
        plain_node() as node,
    ):
        outputs = node.collect(msg.LegOutput, "leg/output")
        wait_for(lambda: len(outputs) > 200, "outputs")
        assert max(output.knee_limit_nm for output in outputs) == 40


def test_a_supervisor_without_the_others_warns(domain):
    with background("node", "safety_supervisor") as alone, plain_node() as node:
        reports = node.collect(DiagnosticArray, "diagnostics")
        alone.says("leg_driver is silent")
        assert "[WARN]" in alone.log()
        wait_for(lambda: reports and reports[-1].status[0].level == DiagnosticStatus.WARN)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["-p", "use_sim_time:=true"], "use_sim_time: must be false"),
        (["-p", f"{LIMIT}:=40.0"], "is a parameter of leg_driver"),
        (["-p", "control.shared.gain:=3.0"], "gain_nm"),
        (["-p", "contrl.controller:=seated"], "did you mean control?"),
        (["-p", f"{GAIN}:=-1.0"], GAIN),
        (["--params-file", "absent.yaml"], "absent.yaml"),
        (["--params-file", "parameters.yaml"], "has nothing for /gait_controller"),
    ],
)
def test_a_parameter_that_would_do_nothing_is_refused(arguments, cause, domain, tmp_path):
    parameter_file(tmp_path, {"/left/gait_controller": {GAIN: 12.0}})
    done = cli("node", "gait_controller", "--ros-args", *arguments, cwd=tmp_path)
    assert done.returncode == 2
    assert cause in done.stderr
    assert len(done.stderr.splitlines()) == 1


def test_the_parameters_of_a_launch_reach_the_rig_or_are_refused(domain, tmp_path):
    def given(sections, *more):
        path = parameter_file(tmp_path, sections)
        return overrides_of_run("/left", ["--ros-args", "--params-file", str(path), *more])

    sections = {
        "/**/leg_driver": {LIMIT: 40.0},
        "/left/gait_controller": {GAIN: 12.0},
        "/right/gait_controller": {GAIN: 50.0},
        "camera": {"name": "side", "rate": 30},
    }
    assert given(sections) == {LIMIT: 40.0, GAIN: 12.0}
    for wrong, cause in (
        ({"leg_driver": {LIMIT: 40.0}}, "does not reach /left/leg_driver"),
        ({"/left/leg_drivr": {LIMIT: 40.0}}, "no such node"),
        ({"/**": {"use_sim_time": True}}, "must be false"),
        ({"/left/markers": {LIMIT: 9.0}, "/left/leg_driver": {LIMIT: 40.0}}, "share one rig"),
        ({"/left/leg_driver": {LIMIT: 40.0}, "left/*": {LIMIT: 90.0}}, "overrules that with 90"),
    ):
        with pytest.raises(InputError, match=cause):
            given(wrong)


def test_a_parameter_file_is_not_misread_or_passed_over_in_silence(domain, tmp_path):
    path = tmp_path / "limits.yaml"
    arguments = ["--ros-args", "--params-file", str(path)]

    def given(line, section="/**"):
        path.write_text(f"{section}:\n  ros__parameters:\n    {line}\n" if line else "")
        return overrides_of_run("/left", arguments), list(passed_over("/left", arguments))

    assert given("external_nodes: []") == ({"external_nodes": []}, [])
    assert given(f"{LIMIT}: 40", "/*/leg_driver") == ({LIMIT: 40}, [])
    assert given("rate: 030", "camera") == ({}, [])
    assert given("") == ({}, [f"{path}: holds no parameters"])
    for section in ("/lft/leg_driver", "/lft/**", "/*/*/leg_driver"):
        values, (warning,) = given(f"{LIMIT}: 40", section)
        assert not values
        assert f"{section} is not applied" in warning
    for line, cause in (
        ("wearer: {mass_kg: 075}", "wearer.mass_kg: ROS reads a number with a leading zero"),
        ("use_sim_time: 1", "must be true or false"),
        (f"{LIMIT}:", "No value at line 3$"),
    ):
        with pytest.raises(InputError, match=cause):
            given(line)
    with pytest.raises(InputError, match="leading zero"):
        overrides_of_run("/left", ["--ros-args", "-p", "wearer.mass_kg:=075"])


def test_a_launch_argument_that_nothing_reads_is_named_or_refused():
    declared = ("config", "layout", "set")
    harmless = {"layout": "single", "use_sim_time": "False", "launch-prefix": "nice"}
    assert stray_arguments(harmless, declared) == []
    (warning,) = stray_arguments({"confg": "leg.yaml"}, declared)
    assert "did you mean config?" in warning
    for name, cause in (
        (LIMIT, f"set:={LIMIT}=1$"),
        ("emulate", "set:=emulate=1$"),
        ("use_sim_time", "must be false"),
    ):
        with pytest.raises(InputError, match=cause):
            stray_arguments({name: "1"}, declared)


def test_text_that_looks_like_a_list_stays_text():
    assert from_parameter("[left] leg", "name") == "[left] leg"
    assert from_parameter("[1].json", "decoder.model") == "[1].json"
    assert from_parameter("null", "decoder.model") is None
    assert from_parameter("[]", "emg.channels") == []


def test_every_node_is_an_executable_of_the_package():
    listed = (CHECKOUT / "ros2_ws/src/myostride_ros/executables.txt").read_text().split()
    assert listed == NAMES
    assert set(ReplaceableNode.__args__) < set(NAMES)
    program = Path(sys.prefix, "lib/myostride_ros/leg_driver")
    if program.exists():  # colcon puts it in a prefix of its own
        command = [program, "--ros-args", "-p", f"{GAIN}:=1.0"]
        assert "not of leg_driver" in subprocess.run(command, capture_output=True, text=True).stderr


def test_a_labs_node_takes_the_place_of_ours(tmp_path):
    example = [sys.executable, CHECKOUT / "examples/lab_ankle/lab_ankle/spring_ankle.py"]
    rig = ("--set=external_nodes=[ankle_impedance]", "--set=sim.scenario=stand")
    rig += ("--set=safety.stale_command_ms=400",)  # for a busy computer
    with live_graph(*rig, "--layout=single", "--record", tmp_path / "bag") as live:
        live.watch(t.LEG_OUTPUT)
        live.wait_for_state("disarmed")
        with background(command=example):
            live.wait_for_state("armed", "degraded")
            live.wait_for(lambda: not live.latest[t.LEG_OUTPUT].holding, "the leg followed it")
            summary = live.finish()
    assert "ankle_impedance" not in summary["nodes"]
    commands = read_bag(tmp_path / "bag")[t.JOINT_COMMAND]
    assert {command.ankle.stiffness_nm_rad for command in commands} == {300.0}
    found = cli_json("replay", tmp_path / "bag", "--verify")
    assert found["identical"]
    assert "leg_driver" in found["stages"]


def test_what_a_rig_may_leave_out():
    assert "external_nodes" in cli("run", "--set=external_nodes=[leg_driver]").stderr
    assert "only the live graph" in cli("simulate", "walk", "--set=external_nodes=[markers]").stderr
