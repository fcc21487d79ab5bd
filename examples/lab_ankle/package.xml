<?xml version="1.0"?>
<package format="3">
  <name>lab_ankle</name>
  <version>0.1.0</version>
  <description>An example of a lab's own node in place of one of myostride's.</description>
  <maintainer email="maintainers@myostride.invalid">The myostride maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>myostride_bringup</exec_depend>
  <exec_depend>myostride_msgs</exec_depend>
  <exec_depend>rclpy</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
