"""The library by itself, for pip and colcon. It needs neither ROS nor a compiler.

What it requires and offers is read from the checkout's pyproject.toml, less all that is ROS's.
"""

import shutil
import tomllib
from pathlib import Path

from setuptools import find_packages, setup
from setuptools.command.build_py import build_py

CHECKOUT = Path(__file__).resolve().parents[3]
WHOLE = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))
PROJECT = WHOLE["project"]
BUNDLES = WHOLE["tool"]["scikit-build"]["overrides"][0]["wheel"]["force-include"]
LIVE_EXTRAS = ("console", "dev")


class BuildWithBundles(build_py):
    """Also copies in what myostride.bundled looks for."""

    def run(self) -> None:
        # Left from an earlier build, a module that has since moved would be installed too.
        shutil.rmtree(Path(self.build_lib, "myostride"), ignore_errors=True)
        super().run()
        for source, target in BUNDLES.items():
            junk = shutil.ignore_patterns("__pycache__")
            shutil.copytree(CHECKOUT / source, Path(self.build_lib, target), ignore=junk)


def own(points: dict[str, str]) -> list[str]:
    return [f"{name} = {at}" for name, at in points.items() if at.startswith("myostride.")]


extras = {k: v for k, v in PROJECT["optional-dependencies"].items() if k not in LIVE_EXTRAS}
extras["all"] = [extras["all"][0].replace(",console", "")]
groups = {"console_scripts": PROJECT["scripts"], **PROJECT["entry-points"]}

setup(
    name="myostride",
    version=PROJECT["version"],
    description="The myostride library and its offline tools, without ROS",
    license=PROJECT["license"],
    python_requires=PROJECT["requires-python"],
    install_requires=[r for r in PROJECT["dependencies"] if not r.startswith("ros-")],
    extras_require=extras,
    entry_points={group: own(points) for group, points in groups.items() if own(points)},
    packages=find_packages(include=["myostride*"]),
    package_data={"": ["py.typed", "*.json"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/myostride"]),
        ("share/myostride", ["package.xml"]),
    ],
    cmdclass={"build_py": BuildWithBundles},
)
