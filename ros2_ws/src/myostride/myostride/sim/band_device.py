"""A band that exists only as its pulse reports."""

from myostride.config.rig import Rig
from myostride.devices.base import BandDevice
from myostride.feedback.pulses import PulseTrain
from myostride.messages.feedback import BandCommand, BandPulse
from myostride.settings import Settings


class SimulatedBand(BandDevice):
    """Pulses exactly as commanded. A command takes effect at the next `read`."""

    physical = False

    def __init__(self, rig: Rig, options: Settings) -> None:
        super().__init__(rig, options)
        self._train = PulseTrain()
        self._written: list[BandCommand] = []

    def write(self, command: BandCommand) -> None:
        # A silence in between restarts the train; any other command is simply superseded.
        self._written = [*(c for c in self._written if not any(c.duty)), command][-2:]

    def read(self, now_ns: int) -> list[BandPulse]:
        pulses = self._train.pulses(now_ns - 1)
        for command in self._written:
            self._train.command(command, now_ns)
        self._written = []
        return pulses + self._train.pulses(now_ns)

    def close(self) -> None:
        self._train, self._written = PulseTrain(), []
