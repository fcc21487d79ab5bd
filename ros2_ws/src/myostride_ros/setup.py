"""For colcon. The wheel is described by the checkout's pyproject.toml."""

from pathlib import Path

from setuptools import find_packages, setup

NODES = Path(__file__).with_name("executables.txt").read_text(encoding="utf-8").split()

setup(
    name="myostride_ros",
    version="0.1.0",
    packages=find_packages(include=["myostride_ros*"]),
    package_data={"": ["py.typed", "*.xml", "*.html", "*.css", "*.js"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/myostride_ros"]),
        ("share/myostride_ros", ["package.xml"]),
    ],
    entry_points={
        "myostride.live": ["cli = myostride_ros.cli"],
        "console_scripts": [f"{node} = myostride_ros.alone:main" for node in NODES],
    },
)
