"""Numbering of messages, the same live, in lock-step and in replay."""

from collections import deque
from collections.abc import Callable, Sequence

from myostride.messages.base import Derived, Message, Stage
from myostride.pipeline.topics import Topic

_RESTART_SHIFT = 32
_MAX_TRACE = 65_536
"""Inputs remembered by a stage that has stopped giving outputs."""


def first_seq(restarts: int) -> int:
    """The first number that a node gives out after `restarts` restarts."""
    return (restarts << _RESTART_SHIFT) + 1


def restarts_of(seq: int) -> int:
    """How often the node that gave out `seq` had been restarted."""
    return seq >> _RESTART_SHIFT


class GapCounter:
    """Counts the messages that are missing between those that arrived."""

    def __init__(self) -> None:
        self.dropped = 0
        self._last: dict[tuple[Topic, int], int] = {}

    def admit(self, topic: Topic, seq: int) -> bool:
        """Note an arrival. False if it repeats or precedes one that has been seen."""
        if seq == 0:  # sent by another program, which does not number its messages
            return True
        sender = (topic, seq >> _RESTART_SHIFT)
        last = self._last.get(sender, seq - 1)
        if seq <= last:
            return False
        self.dropped += seq - last - 1
        self._last[sender] = seq
        return True


class StageRunner:
    """Feeds one stage, numbers its outputs, and writes into each which inputs led to it."""

    def __init__(self, stage: Stage, inputs: Sequence[Topic], restarts: int = 0) -> None:
        self.stage = stage
        self.next_seq = first_seq(restarts)
        self._aside_seq = first_seq(restarts)
        self._take_aside: Callable[[], Message | None] | None = getattr(stage, "take_aside", None)
        self.steps = 0
        self._told = ""
        self._port = {topic: port for port, topic in enumerate(inputs)}
        self._ports: deque[int] = deque(maxlen=_MAX_TRACE)
        self._seqs: deque[int] = deque(maxlen=_MAX_TRACE)

    def deliver(self, topic: Topic, message: Message) -> Sequence[Derived]:
        """Step the stage with `message`, and return its outputs ready to send."""
        self._ports.append(self._port[topic])
        self._seqs.append(message.seq)
        self.steps += 1
        if self._told and not self.failure:
            self._told = ""  # it was retuned, so the same failure would be news
        outputs = self.stage.step(message)
        for output in outputs:
            output.seq = self.next_seq
            output.input_ports = tuple(self._ports)
            output.input_seqs = tuple(self._seqs)
            self.next_seq += 1
            self._ports.clear()
            self._seqs.clear()
        return outputs

    def aside(self) -> Message | None:
        """What the stage has to show after its last step, ready to send."""
        if self._take_aside is None or (message := self._take_aside()) is None:
            return None
        message.seq, self._aside_seq = self._aside_seq, self._aside_seq + 1
        return message

    @property
    def failure(self) -> str:
        """Why the stage has fallen silent; empty while it works."""
        return getattr(self.stage, "failure", "")

    def new_failure(self) -> str:
        """`failure`, if it has changed since this was last asked."""
        told, self._told = self._told, self.failure
        return "" if told == self._told else self._told
