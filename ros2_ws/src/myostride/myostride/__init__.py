"""The myostride library: everything that needs no ROS."""

from myostride._moved import keep_old_paths

keep_old_paths()
