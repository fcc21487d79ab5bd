"""The EMG acquisition node."""

from collections import defaultdict
from typing import Any

from myostride.devices.emg.hop_blocks import HopBlocks, poll_period_s
from myostride.devices.registry import emg_device
from myostride.messages.base import Message
from myostride.messages.signals import SampleBlock
from myostride.pipeline import topics as t
from myostride.pipeline.graph import NodeSpec
from myostride.pipeline.setup import Setup
from myostride.pipeline.topics import Topic
from myostride_ros.nodes.device import DeviceNode
from myostride_ros.run_folder import RunFolder


class EmgNode(DeviceNode):
    """Publishes the amplifier's samples in blocks."""

    def __init__(self, spec: NodeSpec, folder: RunFolder, setup: Setup, context: Any) -> None:
        super().__init__(spec, folder, setup, context)
        self.declare_settings()
        self._streams: defaultdict[tuple[str, ...], HopBlocks] | None = None
        if emg := setup.rig.emg:
            self._channels = emg.channels
            self._amplifier = emg_device(setup.rig)
            self.listen(self._sense)
            period_s = emg.block_ms / 1000
            if self._amplifier.physical and poll_period_s(setup.rig) < period_s:
                self._streams, period_s = defaultdict(HopBlocks), poll_period_s(setup.rig)
            self.attach(self._amplifier, period_s)

    def poll(self) -> None:
        for block in self._amplifier.read(self.device_time_ns()):
            self._publish(
                [block] if self._streams is None else self._streams[block.channels].add(block)
            )

    def wind_down(self) -> None:
        for stream in (self._streams or {}).values():
            self._publish(stream.rest())

    def _publish(self, blocks: list[SampleBlock]) -> None:
        for block in blocks:
            self.send(t.EMG if block.channels == self._channels else t.SENSORS, block)

    def _sense(self, _: Topic, message: Message) -> None:
        if self.epoch_ns and self.closing_since is None:
            self._amplifier.sense(message)
            self.poll()
