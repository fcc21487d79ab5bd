"""The library in processes that lack what Windows lacks, and whose console knows only ASCII.

This is no trial on Windows or macOS: the system underneath is still Linux.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

BARE = {
    "PYTHONPATH": str(Path(__file__).with_name("without_posix")),
    "PYTHONWARNDEFAULTENCODING": "1",
    "PYTHONIOENCODING": "ascii",
}
MODULE = (sys.executable, "-m", "myostride")
SCRIPT = (shutil.which("myostride", path=Path(sys.executable).parent) or "myostride",)


def start(*command, cwd=None, bare=True, typed=""):
    environment = os.environ | (BARE if bare else {})
    words = list(map(str, command))
    return subprocess.run(
        words, capture_output=True, text=True, input=typed, cwd=cwd, env=environment, timeout=240
    )


def output(*command, **options):
    done = start(*command, **options)
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
    return done.stdout


def answer(*words, command=MODULE, **options):
    return json.loads(output(*command, *words, "--json", **options))


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    """Recorded on the whole system."""
    bag = tmp_path_factory.mktemp("whole") / "walk"
    answer("simulate", "walk", "--duration", 6, "--record", bag, bare=False)
    return bag


def test_every_module_can_be_imported():
    program = """
import importlib, os, pkgutil, myostride
assert not hasattr(os, "fork")
for module in pkgutil.walk_packages(myostride.__path__, "myostride."):
    print(importlib.import_module(module.name).__name__)
"""
    assert "myostride.devices.emulators.world" in output(sys.executable, "-c", program).split()


def test_a_bag_has_the_same_bytes(bag, tmp_path):
    answer("simulate", "walk", "--duration", 6, "--record", tmp_path / "walk")
    for file in bag.iterdir():
        assert (tmp_path / "walk" / file.name).read_bytes() == file.read_bytes()


@pytest.mark.parametrize("command", [MODULE, SCRIPT], ids=["module", "script"])
def test_replay_works_in_several_processes(bag, command):
    whole = answer("replay", bag, "--verify", "--jobs", 1, bare=False)
    found = answer("replay", bag, "--verify", "--jobs", 3, command=command)
    assert (found["identical"], found["stages"]) == (True, whole["stages"])
    both = answer("replay", bag, next(bag.glob("*.mcap")), "--jobs", 4, command=command)
    assert [file["identical"] for file in both["files"]] == [True, True]


def test_a_campaign_has_the_same_outcome():
    words = ("campaign", "--runs", 4, "--set", "safety.enabled=false", "--json")
    whole, found = (start(*MODULE, *words, bare=bare) for bare in (False, True))
    assert json.loads(whole.stdout)["exceptions"]
    assert found.stdout == whole.stdout, found.stderr


def test_recordings_are_converted_analysed_and_learnt_from(bag, tmp_path):
    def run(*words):
        return answer(*words, cwd=tmp_path)

    (tmp_path / "empty").mkdir()
    for out in ("walk.csv", "walk.mcap", "empty"):
        run("convert", bag, out, "--channels", "*s_femoris")
    assert run("inspect", "empty")["channels"] == run("inspect", "walk.mcap")["channels"]
    assert run("replay", bag, "--set", "wearer.mass_kg=90", "--out", "heavier")["plot"]
    assert run("report", bag, "walk.csv", "--out", "pages")["failed"] == 0
    assert run("gait", bag, "--html", "gait.html", "--csv", "gait.csv")["sides"]
    assert run("electrodes", bag, "--html", "e.html", "--csv", "e.csv")["quality"]["mains_hz"] == 50
    (tmp_path / "labels.csv").write_text("start_s,end_s,label\n0,3,a\n3,6,b\n")
    run("train", bag, "--labels", "labels.csv", "--out", "model.json")
    run("predict", "model.json", bag, "--out", "modes.csv")
    assert (tmp_path / "modes.csv").read_text().startswith("time_s,mode")


def test_a_long_recording_with_names_that_the_console_lacks(tmp_path):
    values = np.random.default_rng(0).normal(size=(150_000, 2))
    path = tmp_path / "Übung.csv"
    np.savetxt(path, values, "%.3f", ",", header="emg_膝,emg_ü", comments="", encoding="utf-8")
    assert "emg_?" in output(*MODULE, "inspect", path, "--rate", 2000)
    assert "Wrote ?bung" in output(*MODULE, "report", path, "--rate", 2000, cwd=tmp_path)


def test_wildcards_that_the_shell_has_left_name_files(bag, tmp_path):
    for name in ("a", "b"):
        shutil.copytree(bag, tmp_path / name)
    found = answer("replay", "*", cwd=tmp_path)
    assert [file["file"] for file in found["files"]] == ["a", "b"]


def test_the_emulators_are_refused_in_one_line():
    done = start(*MODULE, "check", "--config", "emulated")
    (line,) = done.stderr.splitlines()
    assert (done.returncode, "need Linux or macOS" in line) == (2, True), line


def test_simulated_devices_are_checked():
    assert answer("check", "--duration", 1)["ok"]


def test_answers_are_read_from_standard_input_without_waiting():
    program = """
import time
from myostride.cli.terminal_flow import _Keyboard
keyboard = _Keyboard()
while (line := keyboard.line()) is not None or not keyboard.ended:
    print(line) if line is not None else time.sleep(0.01)
"""
    assert output(sys.executable, "-c", program, typed="yes\r\n\n7") == "yes\n\n7\n"
