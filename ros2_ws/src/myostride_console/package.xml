<?xml version="1.0"?>
<package format="3">
  <name>myostride_console</name>
  <version>0.1.0</version>
  <description>The browser console of the myostride powered leg.</description>
  <maintainer email="maintainers@myostride.invalid">The myostride maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>myostride</exec_depend>
  <exec_depend>myostride_msgs</exec_depend>
  <exec_depend>myostride_ros</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>python3-fastapi</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pydantic</exec_depend>
  <exec_depend>python3-uvicorn</exec_depend>
  <!-- rosdep has no key for nicegui, starlette or playwright: they come from pip. -->

  <test_depend>python3-hypothesis</test_depend>
  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-pytest-timeout</test_depend>
  <test_depend>python3-psutil</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
