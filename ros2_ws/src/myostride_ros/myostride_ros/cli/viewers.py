"""What `myostride convert --viewers` needs of ROS: the standard messages."""

from myostride_ros.watching.viewer_bag import write_viewer_bag

__all__ = ["write_viewer_bag"]
