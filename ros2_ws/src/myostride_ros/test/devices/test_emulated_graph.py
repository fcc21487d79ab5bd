"""The whole graph on the real moteus, Trigno and band drivers, and `myostride check`."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from graph_support import cli, live_graph, wait_for

from myostride.pipeline import topics as t

POSITION, TIMED_OUT = 10, 11


def truth(graph):
    """What the emulators know and no driver can see."""
    port = Path(graph.client.rig().leg.options["port"])
    return lambda: json.loads(port.with_name("truth.json").read_text())


def walk_until(graph, world, heel_strikes):
    """None once the wearer has walked that far, or else what stopped the walk."""
    graph.watch(t.GAIT, t.BAND_PULSE)

    def ended():
        gait, status = graph.latest.get(t.GAIT), graph.latest[t.SAFETY_STATUS]
        if "not armed:" in graph.log:
            return [graph.log]
        if status.state == "stopped" or world()["fall_cause"]:
            return [world()["fall_cause"] or status.reason]
        walked = gait and gait.heel_strikes >= heel_strikes and gait.neural and gait.in_stance
        return [None] if walked and t.BAND_PULSE in graph.latest else None

    return graph.wait_for(ended, "the walk")[0]


def kill(graph, world):
    """Kill the process of the leg driver, and return the world as it is two seconds later."""
    (emulators,) = [child for child in graph.children() if "emulators" in child.cmdline()[-1]]
    # All nodes share the process that the emulators would end with, so hold their input open.
    with Path(f"/proc/{emulators.pid}/fd/0").open("wb"):
        graph.process.kill()
        killed_ns = time.time_ns()
        wait_for(lambda: world()["stamp_ns"] > killed_ns + 2e9, "the world to go on")
        after = world()
    wait_for(lambda: not graph.survivors(), "the emulators to end")
    return after


def test_the_graph_walks():
    with live_graph("--config", "emulated", "--arm") as graph:
        graph.wait_for_state("disarmed", "armed", "degraded", "stopped")
        world = truth(graph)
        assert walk_until(graph, world, heel_strikes=3) is None
        assert world()["distance_m"] > 1.5


def test_the_death_of_the_leg_driver_leaves_a_standing_wearer_supported():
    # A signal cannot be aimed at a phase of a stride; test_emulated_walk.py does that in lock-step.
    with live_graph("--config", "emulated") as graph:
        graph.wait_for_state("disarmed")
        world = truth(graph)
        graph.wait_for(lambda: set(world()["modes"].values()) == {POSITION}, "the hold")
        after = kill(graph, world)
    assert after["modes"] == {"knee": TIMED_OUT, "ankle": TIMED_OUT}
    assert (after["fall_cause"], after["stops"]) == ("", 0)
    assert after["knee_deg"] < 30
    assert after["leg_n"] > 150


def test_the_emulators_die_with_their_parent():
    code = (
        "import time; from myostride.devices.emulation import emulated;"
        "from myostride.config.rig_files import load_rig;"
        "world = emulated(load_rig('emulated', {'emg': None, 'leg': None}));"
        "print(world.__enter__().band.options['port'], flush=True); time.sleep(600)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, text=True
    ) as parent:
        port = Path(parent.stdout.readline().strip())
        (child,) = psutil.Process(parent.pid).children()
        assert port.exists()
        parent.send_signal(signal.SIGKILL)
    wait_for(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE)
    assert not port.parent.exists()


def test_check_measures_the_emulated_devices():
    done = cli("check", "--config", "emulated", "--duration", 2, "--json")
    found = json.loads(done.stdout)
    assert done.returncode == int(not found["ok"]) == int(bool(found["blockers"]))
    emg, leg, band = found["devices"]
    assert (emg["driver"], leg["driver"], band["driver"]) == ("trigno", "moteus", "serial")
    assert emg["rate_hz"] == pytest.approx(2000, rel=0.2)
    assert 150 < found["leg"]["load_n"] < 700
    assert [c["name"] for c in found["channels"]] == ["biceps_femoris", "rectus_femoris"]


def test_check_says_what_to_do_about_every_absent_device(tmp_path):
    ports = [f"--set={kind}.options.port={tmp_path / kind}" for kind in ("emg", "leg", "band")]
    done = cli("check", "--config", "tilleman", "--set=safety.level=free", *ports)
    assert (done.returncode, done.stderr) == (1, "")
    assert done.stdout.count("no such port; plug the device in") == 3
    assert "the wearer has no profile" in done.stdout


def test_check_refuses_to_home_what_cannot_be_homed():
    done = cli("check", "--home")
    assert done.returncode == 2
    assert done.stderr == "myostride: rig sim: only an Open-Source Leg is homed or jogged\n"
