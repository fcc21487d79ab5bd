"""An ordinary ament_python package."""

from setuptools import setup

setup(
    name="lab_ankle",
    version="0.1.0",
    packages=["lab_ankle"],
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/lab_ankle"]),
        ("share/lab_ankle", ["package.xml"]),
        ("share/lab_ankle/launch", ["launch/spring_ankle.launch.py"]),
    ],
    entry_points={"console_scripts": ["spring_ankle = lab_ankle.spring_ankle:main"]},
)
