"""`python -m myostride_ros.await_topics TOPIC...` ends once the topics have publishers.

rqt_plot drops the topics that do not exist when it opens, and no fixed delay fits every computer.
"""

import sys
import time
from collections.abc import Sequence

from rclpy.node import Node

from myostride_ros import middleware
from myostride_ros.host import StopSignals

_LOOK_EVERY_S = 0.2
_PATIENCE_S = 30.0
"""How long after the first topic the others may come. A bag, or a lab's node, may lack some."""


def main(topics: Sequence[str]) -> int:
    with StopSignals() as stop:
        context = middleware.start_ros()
        try:
            node = Node("await_topics", context=context, enable_rosout=False)
            print(f"waiting for {', '.join(topics)}", flush=True)
            deadline = time.monotonic() + _PATIENCE_S
            while not stop.received and (
                missing := [topic for topic in topics if not node.count_publishers(topic)]
            ):
                if len(missing) == len(topics):
                    deadline = time.monotonic() + _PATIENCE_S
                elif time.monotonic() > deadline:
                    print(f"nothing publishes {', '.join(missing)}", flush=True)
                    break
                time.sleep(_LOOK_EVERY_S)
        finally:
            context.try_shutdown()
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
