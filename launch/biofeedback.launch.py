"""EMG and band without a leg, and the console to fit and train a wearer in.

ros2 launch myostride_bringup biofeedback.launch.py config:=RIG
"""

from launch import LaunchDescription

from myostride_ros.launching import describe
from myostride_ros.launching_viewers import start_viewers


def generate_launch_description() -> LaunchDescription:
    return describe(
        {"config": "sim"},
        changes=["leg=null"],
        companions=lambda run: start_viewers("console", run.plan.namespace),
    )
