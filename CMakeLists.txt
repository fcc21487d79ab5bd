# Builds the wheel against ROS 2 from wheels. On a ROS 2 installation, use colcon in ros2_ws.
cmake_minimum_required(VERSION 3.20)
project(myostride_wheel C CXX)

include(cmake/ros_wheels.cmake)
add_subdirectory(ros2_ws/src/myostride_msgs)
add_subdirectory(ros2_ws/src/myostride_bringup)

# What colcon makes of setup.py, so that `ros2 run myostride_ros NAME` finds each node.
set(ros_package ros2_ws/src/myostride_ros)
install(FILES ${ros_package}/resource/myostride_ros
  DESTINATION share/ament_index/resource_index/packages)
install(FILES ${ros_package}/package.xml DESTINATION share/myostride_ros)
file(STRINGS ${ros_package}/executables.txt nodes)
foreach(node ${nodes})
  install(PROGRAMS cmake/node.sh DESTINATION lib/myostride_ros RENAME ${node})
endforeach()

# CMake refuses to export an include folder below the sources, which numpy's in .venv is.
set_target_properties(myostride_msgs__rosidl_generator_py
  PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
