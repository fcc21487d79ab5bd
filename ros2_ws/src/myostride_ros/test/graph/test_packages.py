"""Each package.xml against what its code imports."""

import ast
import sys
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import pytest

CHECKOUT = Path(__file__).parents[5]
PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
FROM_PIP = " ".join(
    [*PROJECT["dependencies"], *(r for rs in PROJECT["optional-dependencies"].values() for r in rs)]
)
DISTRIBUTIONS = {"sklearn": "scikit-learn", "serial": "pyserial", "zmq": "pyzmq", "yaml": "pyyaml"}
ROSDEP_KEYS = {
    **{name: f"python3-{name}" for name in "fastapi numpy pydantic scipy uvicorn yaml".split()},  # noqa: SIM905
    **{name: f"python3-{name}-pip" for name in ("mujoco", "rosbags")},
}


def imports(folder):
    found = set()
    for file in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                found |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                found.add(node.module.partition(".")[0])
    return found - sys.stdlib_module_names


@pytest.mark.parametrize(
    "name", ["myostride", "myostride_ros", "myostride_console", "myostride_bringup"]
)
def test_every_import_is_declared(name):
    package = CHECKOUT / "ros2_ws/src" / name
    manifest = ElementTree.parse(package / "package.xml").getroot()
    declared = {entry.text for entry in manifest if entry.tag in ("depend", "exec_depend")}
    used = imports(CHECKOUT / "launch" if name == "myostride_bringup" else package / name)
    assert used
    undeclared = {
        module
        for module in used - declared - {name}
        if f" {DISTRIBUTIONS.get(module, module)}>" not in f" {FROM_PIP}"
    }
    assert not undeclared
    assert {ROSDEP_KEYS[module] for module in used & ROSDEP_KEYS.keys()} <= declared
    assert "python3-pytest" in {entry.text for entry in manifest.iter("test_depend")}
