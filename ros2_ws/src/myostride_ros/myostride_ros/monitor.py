"""The terminal side of `myostride run`: a status line, and keys to stop and to label."""

import os
import select
import shutil
import sys
import termios
import time
import tty
from contextlib import suppress
from typing import Any, Self

from rclpy.node import Node
from std_srvs.srv import Trigger

from myostride.messages.base import NS_PER_S
from myostride.messages.decoding import ModeEstimate
from myostride.messages.safety import Event, SafetyStatus
from myostride.modes import Mode
from myostride.pipeline import topics as t
from myostride.training.course import CourseRecord
from myostride_ros import middleware, wire
from myostride_ros.admission import gate_for, read_report
from myostride_ros.ledger import Ledger
from myostride_ros.run_folder import Plan

KEYS = "space stops the leg; 1-9 label the mode (" + ", ".join(Mode) + "); 0 ends the label"

_LOG_PERIOD_S = 2.0
_CALL_PERIOD_S = 0.1
_NEWS = ("device", "fault", "foreign", "harm", "label")


class Terminal:
    """A line on standard error that is redrawn in place, or logged now and then if it is a file."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._logged, self._logged_at = "", 0.0
        self._saved: list[Any] | None = None

    def __enter__(self) -> Self:
        with suppress(OSError, termios.error):
            if os.isatty(0) and os.tcgetpgrp(0) == os.getpgrp():
                self._saved = termios.tcgetattr(0)
                tty.setcbreak(0)
        return self

    def __exit__(self, *_: object) -> None:
        self._write("\r\x1b[K" if self._live else "")
        if self._saved is not None:
            with suppress(termios.error):
                termios.tcsetattr(0, termios.TCSADRAIN, self._saved)

    @property
    def has_keys(self) -> bool:
        return self._saved is not None

    def typed(self) -> str:
        with suppress(OSError):
            if self.has_keys and select.select([0], [], [], 0)[0]:
                return os.read(0, 64).decode(errors="ignore")
        return ""

    def say(self, text: str) -> None:
        self._write(("\r\x1b[K" if self._live else "") + _printable(text) + "\n")

    def show(self, line: str) -> None:
        if self._live:
            self._write("\r\x1b[K" + _printable(line)[: shutil.get_terminal_size().columns - 1])
        elif line != self._logged and time.monotonic() - self._logged_at >= _LOG_PERIOD_S:
            self._logged, self._logged_at = line, time.monotonic()
            self.say(line)

    def _write(self, text: str) -> None:
        # The leg may share this process, so a paused terminal or a full pipe must not be waited on.
        with suppress(OSError):
            if select.select([], [2], [], 0)[1]:
                os.write(2, text.encode(errors="replace"))


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


class Monitor(Node):
    """Shows what the nodes' diagnostics and events say."""

    def __init__(self, terminal: Terminal, plan: Plan, context: Any) -> None:
        super().__init__("monitor", context=context, namespace=plan.namespace, enable_rosout=False)
        self._terminal = terminal
        self._figures: dict[str, dict[str, str]] = {}
        self._state = ("", "")
        self._course, self._label = CourseRecord(), ("", 0)
        self._decode_status = wire.codec(SafetyStatus).decode
        self._codec = wire.codec(Event)
        kind, ledger = wire.ros_type(Event), Ledger(plan.ledger)
        self._events = self.create_publisher(
            kind, t.EVENTS.name, middleware.publisher_qos(t.EVENTS)
        )
        self._modes = None
        if plan.calls_modes:
            decision, qos = wire.ros_type(ModeEstimate), middleware.publisher_qos(t.MODE)
            self._modes = self.create_publisher(decision, t.MODE.name, qos)
            self.create_timer(_CALL_PERIOD_S, self._call_mode)
        self._stop = self.create_client(Trigger, "safety/stop")
        for topic, handler in ((t.EVENTS, self._on_event), (t.SAFETY_STATUS, self._on_status)):
            gate = gate_for(topic, plan, ledger)
            middleware.subscribe(self, gate, handler, middleware.complete_qos(topic))
        middleware.subscribe(self, gate_for(None, plan, ledger), self._on_diagnostics, 50)
        self.create_timer(0.25, self._draw)
        if terminal.has_keys:
            terminal.say(KEYS)
            self.create_timer(0.02, self._read_keys)

    def _on_status(self, data: bytes) -> None:
        status = self._decode_status(data)
        state = (status.state, status.reason)
        if state != self._state and status.reason not in ("not armed yet", "shutting down"):
            self._terminal.say(f"the leg is {': '.join(filter(None, state))}")
        self._state = state

    def _on_event(self, data: bytes) -> None:
        event = self._codec.decode(data)
        if event.kind in _NEWS and event.text != "silenced":
            self._terminal.say(f"{event.node}: {event.kind}: {event.text}")
        if event.kind == "label" and event.text != self._label[0]:
            (ended, began_ns), self._label = self._label, (event.text, event.stamp_ns)
            self._call_mode()
            self._course.add(ended, (event.stamp_ns - began_ns) / NS_PER_S)
            if ended in self._course.modes:
                self._terminal.say(f"in this run, {self._course.modes[ended]}")

    def _call_mode(self) -> None:
        """It is called again and again, since a reader on the control path may miss a message."""
        if self._modes and (mode := self._label[0]) in list(Mode):
            called = ModeEstimate(
                stamp_ns=time.time_ns(), mode=mode, confidence=1.0, rejected=False
            )
            self._modes.publish(wire.codec(ModeEstimate).encode(called))

    def _on_diagnostics(self, data: bytes) -> None:
        for status in read_report(data).status:
            if status.message != "starting":
                self._figures[status.name] = {pair.key: pair.value for pair in status.values}

    def _read_keys(self) -> None:
        labels = dict(zip("0123456789", ("", *Mode), strict=True))
        for key in self._terminal.typed():
            if key == " ":
                self._stop.call_async(Trigger.Request())
            elif key in labels:
                event = Event(
                    stamp_ns=time.time_ns(), node="monitor", kind="label", text=labels[key]
                )
                self._events.publish(self._codec.encode(event))

    def _draw(self) -> None:
        leg, gait, emg, band = (
            self._figures.get(name, {})
            for name in ("leg_driver", "gait_controller", "emg_preprocessing", "vibrotactile")
        )
        parts = []
        if "state" in leg:
            parts.append(f"{float(leg['time_s']):5.1f} s {leg['state']:8}")
        if "phase" in gait:
            parts.append(f"{gait['phase']:15} knee {round(float(gait['knee_deg'])):3d}°")
            parts.append(f"steps {gait['heel_strikes']}")
        if "mode" in (decoded := self._figures.get("mode_classifier", {})):
            parts.append(f"{decoded['mode']:11} {float(decoded['confidence']):4.0%}")
        if "flexor" in emg:
            parts.append(f"EMG {float(emg['flexor']):4.0%} {float(emg['extensor']):4.0%}")
        if "pattern" in band:
            shown = f"{int(band['level']):+d}" if band["pattern"] == "level" else band["pattern"]
            parts.append(f"band {shown}")
        if dropped := sum(int(values.get("dropped", 0)) for values in self._figures.values()):
            parts.append(f"dropped {dropped}")
        self._terminal.show("  ".join(parts) or "starting")
