"""The subcommands that need a live graph. myostride_ros provides them, where it is installed."""

import importlib
from types import ModuleType

from myostride import plugins
from myostride.errors import MyostrideError

_GROUP = "myostride.live"

COMMANDS = {
    "arm": "Hand the running leg to its controllers, if the pre-flight checks pass.",
    "bench": "Measure latency and cost on this computer, beside a graph with empty callbacks.",
    "console": "Watch the leg, and fit and train a wearer, in a browser.",
    "demo": "Walk the simulated leg through the live graph, record a bag and plot it.",
    "node": "Run one node by itself, as `ros2 run myostride_ros NAME` does.",
    "play": "Show a run's bag in the viewers or the console, with pause, seek and speed.",
    "run": "Run the live graph, on hardware, the simulator or a recording.",
    "stop": "Stop the running leg: it holds the wearer up, and stays stopped until it is reset.",
}
"""The line of help of each, which is shown whether or not it is installed."""


def is_installed() -> bool:
    return bool(plugins.installed(_GROUP))


def live_module(name: str, purpose: str) -> ModuleType:
    """The module `name` of myostride_ros's command line, or an error that says what to install."""
    if not is_installed():
        raise MyostrideError(
            f"{purpose} needs the live graph, and only the library is installed. On x86-64 Linux, "
            "run `pip install .` at the top of a myostride checkout; on ROS 2 Jazzy, build it "
            "with colcon (docs/deployment.md)"
        )
    package = plugins.load(_GROUP, "cli", "live command line")
    assert isinstance(package, ModuleType)
    return importlib.import_module(f"{package.__name__}.{name}")
