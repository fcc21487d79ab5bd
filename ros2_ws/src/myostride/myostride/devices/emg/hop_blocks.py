"""When an amplifier is read, and when what it gave is sent on."""

from dataclasses import replace
from math import ceil

import numpy as np

from myostride.config.rig import Rig
from myostride.messages.signals import SampleBlock
from myostride.signal.hops import HOP_S, hop_samples

_SHORTEST_POLL_S = 0.004


def poll_period_s(rig: Rig) -> float:
    """With blocks of one hop, an amplifier is read before each of the leg's readings."""
    assert rig.emg is not None
    block_s, leg_s = rig.emg.block_ms / 1000, 1 / rig.leg.rate_hz if rig.leg else HOP_S / 2
    return min(block_s, ceil(_SHORTEST_POLL_S / leg_s) * leg_s) if block_s == HOP_S else block_s


class HopBlocks:
    """Keeps the samples of one stream until they complete a hop.

    An amplifier's clock is not the host's. Blocks that were cut by a timer would end within a hop,
    whose samples would then wait for the next block as well.
    """

    def __init__(self) -> None:
        self._kept: SampleBlock | None = None

    def add(self, block: SampleBlock) -> list[SampleBlock]:
        """The blocks to send now. Samples are never joined across a gap."""
        due = self.rest()
        if due and due[0].first_sample + len(due[0].samples) == block.first_sample:
            kept = due.pop()
            block = replace(kept, samples=np.concatenate((kept.samples, block.samples)))
        hop = hop_samples(block.rate_hz)
        if block.first_sample % hop + len(block.samples) >= hop:
            return [*due, block]
        self._kept = block
        return due

    def rest(self) -> list[SampleBlock]:
        """Give up what is being kept."""
        kept, self._kept = self._kept, None
        return [kept] if kept else []
