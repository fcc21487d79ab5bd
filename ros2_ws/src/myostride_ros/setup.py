"""For colcon. The wheel is described by the checkout's pyproject.toml."""

from setuptools import find_packages, setup

setup(
    name="myostride_ros",
    version="0.1.0",
    packages=find_packages(include=["myostride_ros*"]),
    package_data={"": ["py.typed", "*.xml", "*.html", "*.css", "*.js"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/myostride_ros"]),
        ("share/myostride_ros", ["package.xml"]),
    ],
    entry_points={"myostride.live": ["cli = myostride_ros.cli"]},
)
