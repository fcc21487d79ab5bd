<?xml version="1.0"?>
<package format="3">
  <name>myostride</name>
  <version>0.1.0</version>
  <description>Signal processing, control, safety, drivers and simulation for a powered leg, without ROS.</description>
  <maintainer email="maintainers@myostride.invalid">The myostride maintainers</maintainer>
  <license>Apache-2.0</license>

  <!-- rosdep has no key for apsw, lz4, mcap or zstandard, and Ubuntu 24.04's pydantic is too old.
       docker/requirements.py lists these for pip, with the extras that are wanted. -->
  <exec_depend>python3-argcomplete</exec_depend>
  <exec_depend>python3-mujoco-pip</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pydantic</exec_depend>
  <exec_depend>python3-rosbags-pip</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-yaml</exec_depend>

  <test_depend>python3-hypothesis</test_depend>
  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-pytest-timeout</test_depend>
  <test_depend>python3-psutil</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
