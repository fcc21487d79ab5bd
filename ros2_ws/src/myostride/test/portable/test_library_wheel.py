"""The wheel that `pip install ros2_ws/src/myostride` builds, used with no checkout and no ROS."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

CHECKOUT = Path(__file__).parents[5]
LIBRARY = "ros2_ws/src/myostride"
BUNDLES = {
    "firmware": "firmware",
    "hardware_configs": "hardware_configs",
    "msg": "ros2_ws/src/myostride_msgs/msg",
    "urdf": "ros2_ws/src/myostride_bringup/urdf",
}
LEFT_OVERS = ("__pycache__", "*.egg-info", "build")
COMMAND = """
from importlib.metadata import distribution
raise SystemExit(distribution("myostride").entry_points["myostride"].load()())
"""


def files_in(folder):
    found = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {path for path in found if "__pycache__" not in path.parts}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The unpacked wheel. It is built with nothing on PATH, from a copy that is then deleted."""
    copy, wheels, site = map(tmp_path_factory.mktemp, ("checkout", "wheels", "site"))
    shutil.copy(CHECKOUT / "pyproject.toml", copy)
    for folder in (LIBRARY, *BUNDLES.values()):
        ignore = shutil.ignore_patterns("test", *LEFT_OVERS)
        shutil.copytree(CHECKOUT / folder, copy / folder, ignore=ignore)
    build = "import sys, setuptools.build_meta as backend; backend.build_wheel(sys.argv[1])"
    done = subprocess.run(
        [sys.executable, "-c", build, wheels],
        cwd=copy / LIBRARY,
        env=os.environ | {"PATH": ""},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    shutil.rmtree(copy)
    (wheel,) = wheels.iterdir()
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    return site


@pytest.fixture(scope="module")
def library(site):
    (found,) = metadata.distributions(path=[str(site)])
    return found


def needed_by(distribution, extras=(), found=None):
    """The installed distributions that pip would bring with this one, by name."""
    found = {} if found is None else found
    for need in map(Requirement, distribution.requires or ()):
        name = canonicalize_name(need.name)
        wanted = not need.marker or any(need.marker.evaluate({"extra": e}) for e in ("", *extras))
        if wanted and name not in found:
            found[name] = metadata.distribution(name)
            needed_by(found[name], need.extras, found)
    return found


@pytest.fixture(scope="module")
def myostride(site, library, tmp_path_factory):
    """Runs the wheel's command in a Python that sees only the wheel and what it requires."""
    others, folder = map(tmp_path_factory.mktemp, ("requirements", "elsewhere"))
    for distribution in needed_by(library).values():
        for top in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
            if not (others / top).exists():
                (others / top).symlink_to(distribution.locate_file(top))
    environment = {"PYTHONPATH": os.pathsep.join(map(str, (site, others)))}

    def run(*words):
        command = [sys.executable, "-S", "-c", COMMAND, *map(str, words)]
        return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)

    return run


def test_it_is_pure_python_and_requires_nothing_of_ros(library):
    assert "Tag: py3-none-any" in library.read_text("WHEEL")
    names = {Requirement(text).name for text in library.requires}
    assert "numpy" in names
    assert not [name for name in (*names, *needed_by(library)) if name.startswith("ros-")]


def test_it_holds_every_module_rig_and_message(site):
    expected = files_in(CHECKOUT / LIBRARY / "myostride")
    for name, folder in BUNDLES.items():
        expected |= {Path("_bundled", name, file) for file in files_in(CHECKOUT / folder)}
    assert files_in(site / "myostride") == expected


def test_it_offers_the_built_in_plug_ins_and_no_live_command(library):
    points = library.entry_points
    groups = {f"myostride.{kind}" for kind in ("controllers", "emg", "leg", "band")}
    assert points.groups >= {"console_scripts", *groups}
    assert {point.module.partition(".")[0] for point in points} == {"myostride"}


def test_all_names_only_extras_that_it_has(library):
    (own,) = (need for need in map(Requirement, library.requires) if need.name == "myostride")
    assert {"report", "train"} <= own.extras <= set(library.metadata.get_all("Provides-Extra"))


def test_it_simulates_and_replays(myostride):
    done = myostride("simulate", "squat", "--duration", 1, "--record", "squat", "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["fell"] is False
    done = myostride("replay", "squat", "--verify")
    assert done.returncode == 0, done.stdout + done.stderr


def test_its_help_needs_no_extra(myostride):
    done = myostride("--help")
    assert (done.returncode, "simulate" in done.stdout) == (0, True), done.stderr


@pytest.mark.parametrize(
    ("words", "advice"),
    [(["run"], "pip install ."), (["report", CHECKOUT / "bags/example"], '"matplotlib>=')],
    ids=["live graph", "extra"],
)
def test_what_is_missing_is_named_in_one_line(myostride, words, advice):
    done = myostride(*words)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, advice in line) == (2, True), line
