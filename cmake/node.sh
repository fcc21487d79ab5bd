#!/bin/sh
# Installed as lib/myostride_ros/NAME, for each node.
exec "$(dirname "$0")/../../bin/myostride" node "$(basename "$0")" "$@"
