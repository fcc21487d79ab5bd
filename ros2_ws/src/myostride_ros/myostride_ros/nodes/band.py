"""The band driver node."""

from typing import Any

from myostride.devices.registry import band_device
from myostride.messages.feedback import BandCommand
from myostride.pipeline import topics as t
from myostride.pipeline.graph import NodeSpec
from myostride.pipeline.setup import Setup
from myostride.pipeline.topics import Topic
from myostride_ros.log import INFO
from myostride_ros.nodes.device import DeviceNode
from myostride_ros.run_folder import RunFolder

_POLL_S = 0.01


class BandNode(DeviceNode):
    """Passes commands to the band, and publishes the pulses that it gave.

    It never repeats a command, so when commands stop the band's own time-out silences it.
    """

    def __init__(self, spec: NodeSpec, folder: RunFolder, setup: Setup, context: Any) -> None:
        super().__init__(spec, folder, setup, context)
        self.declare_settings()
        if setup.rig.band:
            self._band = band_device(setup.rig)
            self.listen(self._command)
            self.attach(self._band, _POLL_S)

    def poll(self) -> None:
        for pulse in self._band.read(self.device_time_ns()):
            self.send(t.BAND_PULSE, pulse)

    def wind_down(self) -> None:
        if self.device is not None:
            self._band.write(BandCommand(stamp_ns=self.device_time_ns()))
            self.announce("device", "silenced", INFO)

    def _command(self, _: Topic, command: BandCommand) -> None:
        if self.epoch_ns and self.closing_since is None:
            self._band.write(command)
            self.poll()
