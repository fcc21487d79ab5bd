"""A lab's own node, in plain rclpy: an ankle that is a spring and a damper.

It takes the place of `ankle_impedance`, so it answers each GaitState with a JointCommand. The leg
driver still applies its limits, and holds the leg up if the answers are late.
"""

from contextlib import suppress

import rclpy
from myostride_msgs.msg import GaitState, JointCommand, JointTarget
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data


class SpringAnkle(Node):
    """Passes the knee's target on, and holds the ankle at its neutral angle."""

    def __init__(self) -> None:
        super().__init__("spring_ankle")
        self.declare_parameter("stiffness_nm_rad", 300.0)
        self.declare_parameter("damping_nm_s_rad", 5.0)
        # Reliable, which is the default, or the recorder would not hear it.
        self._commands = self.create_publisher(JointCommand, "leg/command", 100)
        self.create_subscription(GaitState, "gait/state", self._answer, qos_profile_sensor_data)

    def _answer(self, gait: GaitState) -> None:
        ankle = JointTarget(
            stiffness_nm_rad=self.get_parameter("stiffness_nm_rad").value,
            damping_nm_s_rad=self.get_parameter("damping_nm_s_rad").value,
        )
        # The stamp tells the leg driver which reading is answered, and so how late the answer is.
        self._commands.publish(
            JointCommand(stamp=gait.stamp, knee=gait.knee, ankle=ankle, in_stance=gait.in_stance)
        )


def main() -> None:
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(SpringAnkle())


if __name__ == "__main__":
    main()
