"""GraphClient, as a script uses it, against the live graph."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from graph_support import PATIENCE_S, live_graph, own_domain, read_bag, wait_for

import myostride
from myostride import InputError, MyostrideError
from myostride.pipeline import topics as t
from myostride_ros.client import GraphClient

GUIDE = (Path(__file__).parents[5] / "docs/python.md").read_text(encoding="utf-8")
STANDING = ("--layout=single", "--set=sim.scenario=stand")


def test_the_guides_script_runs(tmp_path):
    (script,) = re.findall(r"^```python\n(.*?)^```", GUIDE, re.MULTILINE | re.DOTALL)
    with live_graph(*STANDING, cwd=tmp_path) as live:
        done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert live.client.status().state == "disarmed"
        assert live.client.setting("control.shared.gain_nm") == 33
        live.finish()
    bag = read_bag(tmp_path / done.stdout.splitlines()[-1], t.LEG_STATE)
    assert bag[t.LEG_STATE]


def test_once_ready_the_leg_arms_and_each_request_has_its_state():
    with live_graph(*STANDING, namespace="left") as live:
        client = live.client
        client.wait_until_ready(PATIENCE_S)
        assert client.disarm() == "disarmed"
        assert client.arm() == "armed"
        assert client.stop() == "stopped"
        assert client.wait_for_state("stopped").reason == "stop was requested"
        with pytest.raises(MyostrideError, match="reset it first"):
            client.arm()
        with pytest.raises(MyostrideError, match=r"no such message came in 0\.5 s"):
            client.wait_for_state("armed", timeout_s=0.5)
        assert client.reset() == "disarmed"


class TestOnOneGraph:
    @pytest.fixture(scope="class")
    @classmethod
    def client(cls):
        with live_graph(*STANDING) as live:
            live.client.wait_until_ready(PATIENCE_S)
            yield live.client

    def test_listening_by_name_until_it_is_ended(self, client):
        before, heard = len(list(client.node.subscriptions)), []
        end = client.listen("leg/state", heard.append)
        wait_for(lambda: heard, "a reading")
        assert isinstance(heard[0], t.LEG_STATE.type)
        end()
        last = client.wait_for(t.LEG_STATE).seq
        client.wait_for("leg/state", lambda state: state.seq > last + 20)
        assert heard[-1].seq <= last
        wait_for(lambda: len(list(client.node.subscriptions)) <= before, "their end", 10)

    def test_a_listener_that_raises_leaves_the_client_working(self, client, capsys):
        heard = []
        end = client.listen("leg/state", lambda state: (heard.append(state), 1 / 0))
        wait_for(lambda: len(heard) > 2, "more readings", 20)
        end()
        assert client.setting("leg.side") == "right"
        assert capsys.readouterr().err.count("ZeroDivisionError") == 1

    @pytest.mark.parametrize(
        "key", ["control.shared.gain", "control.shared.gian_nm", "control.shraed.gain_nm"]
    )
    def test_a_wrong_key_is_named_as_by_set_and_nothing_changes(self, client, key):
        with pytest.raises(InputError) as offline:
            myostride.load_rig("sim", {key: 3})
        before = client.setting("feedback.on_ms")
        with pytest.raises(InputError) as live:
            client.change({"feedback.on_ms": before + 1, key: 3})
        assert f"--set: {live.value}" == str(offline.value)
        assert client.setting("feedback.on_ms") == before
        with pytest.raises(InputError, match=re.escape(str(live.value))):
            client.setting(key)

    def test_numpys_numbers_are_values(self, client):
        client.change({"control.shared.gain_nm": np.int64(31)})
        assert client.setting("control.shared.gain_nm") == 31

    @pytest.mark.parametrize(
        ("call", "message"),
        [
            (lambda c: c.change({"contrl.controller": "shared"}), "did you mean control"),
            (lambda c: c.change({"control.shared": 1}), "is a section; its keys are .*gain_nm"),
            (lambda c: c.change({"sim.seed": 1}), "sim.seed: no node has this setting$"),
            (lambda c: c.change("control.controller=shared"), "changes: must be a mapping"),
            (lambda c: c.listen("leg/stat", print), "did you mean leg/state"),
            (lambda c: c.listen("leg/state", None), "listener: must be a function"),
            (lambda c: c.wait_for_state("armd"), "must be among disarmed, armed"),
        ],
    )
    def test_bad_input_is_one_error(self, client, call, message):
        with pytest.raises(InputError, match=message):
            call(client)


def test_keys_are_judged_by_what_the_running_node_declares():
    with own_domain(), GraphClient(name="gait_controller") as other, GraphClient() as client:
        other.node.declare_parameter("control.elsewhere.gain_nm", 1.0)
        client.change({"control.elsewhere.gain_nm": 2.0})
        assert other.node.get_parameter("control.elsewhere.gain_nm").value == 2
        with pytest.raises(InputError, match="this setting is gain_nm"):
            client.change({"control.elsewhere.gain": 2.0})


def test_without_a_graph_waiting_ends_with_advice():
    expected = pytest.raises(MyostrideError, match=r"not ready in 0\.3 s.*is the graph running")
    with own_domain(), GraphClient() as client, expected:
        client.wait_until_ready(0.3)
