"""All the leg's sensors. Each has a link of its own, so that none can hold up another."""

import contextlib
from collections.abc import Callable, Mapping
from functools import partial
from math import nan

from myostride.devices.base import DeviceStatus
from myostride.devices.leg.actuators import JointReading
from myostride.devices.leg.sensors import Part, Place, Sensed, Sensor
from myostride.devices.link import Link, LinkOptions
from myostride.errors import DeviceError
from myostride.hardware import Joint
from myostride.messages.base import NS_PER_MS


class _Source:
    def __init__(
        self, name: str, part: Part, place: Place, options: LinkOptions, lasts_ms: float
    ) -> None:
        where = f"at {port}" if (port := getattr(part, "port", "")) else "in the actuator"
        connect = partial(part.connect, place)
        self.link: Link[Sensor] = Link(f"{name} {where}", connect, options, "check the power")
        self.lasts_ns = max(lasts_ms, part.lasts_ms) * NS_PER_MS
        self.last, self.problem = Sensed(), ""

    def poll(self, now_ns: int) -> None:
        if sensor := self.link.current():
            try:
                sensed = sensor.poll()
            except DeviceError as error:
                self.link.lose(error)
                return
            self.link.note(now_ns, bool(sensed.values or sensed.problem), sensed.noise)
            if sensed.values or sensed.problem:
                self.problem = sensed.problem
            if sensed.values:
                self.last = sensed


class SensorSet:
    """Holds each sensor's newest values for `lasts_ms`."""

    def __init__(
        self,
        parts: Mapping[str, Part],
        options: LinkOptions,
        rate_hz: float,
        lasts_ms: float,
        actuator: Callable[[Joint], tuple[JointReading, int] | None],
    ) -> None:
        self._sources = [
            _Source(name, part, Place(name.split()[0], rate_hz, actuator), options, lasts_ms)
            for name, part in parts.items()
        ]
        self.values: dict[str, float] = {}
        self.stamps_ns: dict[str, int] = {}

    def open(self) -> None:
        self.values, self.stamps_ns = {}, {}
        with contextlib.ExitStack() as stack:
            for source in self._sources:
                source.last, source.problem = Sensed(), ""
                source.link.open()
                stack.callback(source.link.close)
            stack.pop_all()

    def close(self) -> None:
        for source in self._sources:
            source.link.close()

    def poll(self, now_ns: int) -> None:
        self.values, self.stamps_ns = {}, {}
        for source in self._sources:
            source.poll(now_ns)
            if source.last.values and now_ns - source.last.stamp_ns <= source.lasts_ns:
                self.values |= source.last.values
                self.stamps_ns |= dict.fromkeys(source.last.values, source.last.stamp_ns)

    def get(self, name: str) -> float:
        return self.values.get(name, nan)

    @property
    def have_all_spoken(self) -> bool:
        return all(source.last.values or source.problem for source in self._sources)

    def statuses(self) -> list[DeviceStatus]:
        return [source.link.status(problem=source.problem) for source in self._sources]
