"""The ROS 2 nodes, their launching, and the subcommands that need a live graph."""

from myostride._moved import keep_old_paths

keep_old_paths()
