"""What the nodes that own a device share."""

import time
from dataclasses import asdict
from typing import Any

from myostride.devices.base import Device, DeviceStatus
from myostride.messages.base import NS_PER_S
from myostride_ros.log import ERROR, INFO, WARN
from myostride_ros.nodes.base import GraphNode


class DeviceNode(GraphNode):
    """Opens a device, polls it, records each change of its status, and closes it."""

    device: Device | None = None
    settles_s = 0.0
    """How long the device is still driven after winding down."""
    _trouble = ""
    _announced = _last_status = DeviceStatus()
    _announced_at = 0.0
    _has_ended = False
    _origin_ns = 0

    def attach(self, device: Device, period_s: float) -> None:
        """Open `device`, and call `poll` every `period_s` from when the run begins."""
        device.open()
        self.device = device
        self._period_s = period_s

    def poll(self) -> None:
        """Read the device once."""

    def begin(self) -> None:
        if self.device is not None:
            self._origin_ns = time.monotonic_ns() + self.epoch_ns - time.time_ns()
            self.device.start(self.epoch_ns)
            self.in_turn(self._period_s, self._tick)
            self.every(0.05, self._watch)

    def device_time_ns(self) -> int:
        """The host's time for real devices; the run's, at its speed, for the others."""
        if self.device is None or self.device.physical:
            return time.time_ns()
        elapsed_ns = round((time.monotonic_ns() - self._origin_ns) * self.plan.speed)
        if self.plan.duration_s is not None:
            elapsed_ns = min(elapsed_ns, round(self.plan.duration_s * NS_PER_S))
        return self.epoch_ns + elapsed_ns

    def progress_ns(self) -> int:
        """How far the data has come."""
        return self.device_time_ns()

    def problem(self) -> str:
        return self._trouble

    def figures(self) -> dict[str, Any]:
        status = asdict(self.device.status() if self.device else self._last_status)
        return {name: status[name] for name in ("lost_samples", "stalls", "reconnects")}

    def is_drained(self) -> bool:
        assert self.closing_since is not None
        return super().is_drained() and time.monotonic() - self.closing_since > self.settles_s

    def release(self) -> None:
        for timer in self.timers:
            timer.cancel()
        if self.device is not None:
            self._last_status = self.device.status()
            device, self.device = self.device, None
            device.close()

    def _tick(self) -> None:
        if self.closing_since is None or self.settles_s:
            self.poll()

    def _watch(self) -> None:
        if self.device is None or self.closing_since is not None:
            return
        status = self.device.status()
        self._trouble = "" if status.ok else status.message
        self._record_changes(status)
        elapsed_s = (self.progress_ns() - self.epoch_ns) / NS_PER_S
        out_of_time = self.plan.duration_s is not None and elapsed_s >= self.plan.duration_s
        is_source = self.spec.name in self.plan.sources
        if is_source and (status.finished or out_of_time) and not self._has_ended:
            self._has_ended = True
            self.announce("end", "no more data" if status.finished else "the time is up", INFO)
            self.has_ended(self.spec.name)

    def _record_changes(self, status: DeviceStatus) -> None:
        """Announce a change at once if it is to or from trouble, and else once a second."""
        known, now = self._announced, time.monotonic()
        if status == known or (status.ok == known.ok and now - self._announced_at < 1):
            return
        self._announced, self._announced_at = status, now
        news = [status.message] if status.message != known.message else []
        if lost := status.lost_samples - known.lost_samples:
            news.append(f"{lost} samples were lost")
        if status.stalls != known.stalls:
            news.append("the data stalled")
        if news:
            has_lost = bool(lost) or status.stalls != known.stalls
            level = ERROR if not status.ok else WARN if has_lost else INFO
            self.announce("device", "; ".join(news), level)
