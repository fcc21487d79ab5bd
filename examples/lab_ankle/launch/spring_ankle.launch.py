"""The simulated wearer stands on the lab's ankle: ros2 launch lab_ankle spring_ankle.launch.py"""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare


def generate_launch_description() -> LaunchDescription:
    graph = IncludeLaunchDescription(
        PathJoinSubstitution([FindPackageShare("myostride_bringup"), "launch", "sim.launch.py"]),
        launch_arguments={
            "set": "external_nodes=[ankle_impedance] sim.scenario=stand",
            "duration": LaunchConfiguration("duration"),
        }.items(),
    )
    return LaunchDescription(
        [
            DeclareLaunchArgument("duration", default_value="20", description="In seconds."),
            Node(package="lab_ankle", executable="spring_ankle", output="screen"),
            graph,
        ]
    )
