"""All that happened in a run, gathered in one pass over its bag."""

from array import array
from collections import defaultdict
from math import degrees, inf, nan

import numpy as np

from myostride.analysis.report.delivery import Drops, Latencies
from myostride.analysis.report.traces import Episodes, Trace
from myostride.analysis.series import Series, Span
from myostride.messages.base import NS_PER_S, Message
from myostride.messages.control import GaitState
from myostride.messages.decoding import ModeEstimate
from myostride.messages.feedback import BandCommand
from myostride.messages.leg import LegOutput, LegState
from myostride.messages.safety import Event, Health, SafetyRequest, SafetyStatus
from myostride.messages.signals import MuscleActivity, SampleBlock
from myostride.messages.sim import WearerState
from myostride.pipeline import topics as t
from myostride.pipeline.graph_bag import GraphBag

_DRAWN_EMG_CHANNELS = 8
_LISTED_EVENTS = 10_000
_LONGEST_GAP_S = 1.0
_TRUSTED_STAMP_NS = 10 * NS_PER_S
_ORDERLY_STOP = "shutting down"


class RunHistory:
    """Traces, states, faults, drops and latencies of a run, or of a window of it."""

    def __init__(self, bag: GraphBag, window: Span = (-inf, inf)) -> None:
        self.start_ns = 0
        """Log time of the bag's first message, from which all times here count."""
        self.start_s, self.end_s = max(window[0], 0.0), 0.0
        self.emg: Trace | None = None
        self.emg_unit = ""
        self.emg_channels: tuple[str, ...] = ()
        self.muscles = Trace(["flexor", "extensor"])
        self.angles = Trace(["knee", "ankle"])
        self.torques = Trace(["knee", "ankle"])
        self.loads = Trace(["intact", "prosthetic"])
        self.band = Trace(["level"])
        self.states: dict[str, Episodes] = defaultdict(Episodes)
        """Under phase, mode, decoded, true, safety and band."""
        self.faults: dict[str, Episodes] = defaultdict(Episodes)
        """Under the kind of fault."""
        self.events: list[tuple[float, str, str, str]] = []
        """Time, source, kind and text."""
        self.unlisted_events = 0
        self.drops = Drops()
        self.latencies = Latencies()
        self._safety = ("", "")
        self._quality: tuple[str, ...] = ()
        self._poor: tuple[str, ...] = ()
        self._leg_stamps, self._leg_loads, self._leg_start_s = array("q"), array("f"), 0.0
        for topic, log_ns, sent_ns, message in bag.records(t.TOPICS.values()):
            self.start_ns = self.start_ns or log_ns
            time_s = (log_ns - self.start_ns) / NS_PER_S
            if time_s < window[0]:
                continue
            if time_s > window[1]:
                break
            # A busy recorder hears messages in bunches; their stamps say when they happened.
            if abs(message.stamp_ns - log_ns) < _TRUSTED_STAMP_NS:
                time_s = max(0.0, (message.stamp_ns - self.start_ns) / NS_PER_S)
            self.end_s = max(self.end_s, time_s)
            self.drops.note(topic, message, sent_ns, time_s)
            self.latencies.note(topic, message, sent_ns, time_s)
            if topic is not t.SENSORS:
                self._take(message, time_s)
        self.latencies.finish()
        self.events.sort(key=lambda event: event[0])

    def foot_loads(self) -> list[Series]:
        """The load on the prosthesis, and under the other foot; nothing without a leg."""
        steps = np.diff(self._leg_stamps) / NS_PER_S
        if not (steps > 0).any():
            return []
        period_s = float(np.mean(steps[np.abs(steps / np.median(steps[steps > 0]) - 1) < 0.5]))
        # A step of the clock becomes a short gap, not hours of missing samples.
        strides = np.maximum(np.rint(np.minimum(steps, _LONGEST_GAP_S) / period_s), 1)
        places = np.r_[0, np.cumsum(strides)].astype(np.intp)
        loads = np.full((places[-1] + 1, 2), nan, dtype=np.float32)
        loads[places] = np.reshape(self._leg_loads, (-1, 2))
        return [
            Series(name, "N", values, 1 / period_s, self._leg_start_s)
            for name, values in zip(("load_n", "other_load_n"), loads.T, strict=True)
        ]

    def _take(self, message: Message, time_s: float) -> None:
        if isinstance(message, LegState):
            self._take_leg(message, time_s)
        elif isinstance(message, GaitState):
            self.states["phase"].note(time_s, ("stance" if message.in_stance else "swing",))
            self.states["mode"].note(time_s, (message.mode,))
        elif isinstance(message, LegOutput):
            self.faults["limit"].note(time_s, message.limits)
            self.states["fallback"].note(time_s, ("holding",) if message.holding else ())
        elif isinstance(message, MuscleActivity):
            self._take_activity(message, time_s)
        elif isinstance(message, SampleBlock):
            self._take_emg(message, time_s)
        elif isinstance(message, BandCommand):
            self.band.add(time_s, message.level if message.pattern == "level" else nan)
            other = message.pattern not in ("level", "silent")
            self.states["band"].note(time_s, (message.pattern,) if other else ())
        elif isinstance(message, ModeEstimate):
            self.states["decoded"].note(time_s, (message.mode,))
        elif isinstance(message, WearerState):
            self.states["true"].note(time_s, (message.mode,))
            fall = (f"fell ({message.fall_cause.replace('_', ' ')})",)
            self.faults["simulated wearer"].note(time_s, fall if message.fell else ())
        elif isinstance(message, Health):
            self.faults["supervisor"].note(time_s, message.warnings)
        elif isinstance(message, SafetyStatus):
            self._take_status(message, time_s)
        elif isinstance(message, SafetyRequest):
            self._list(time_s, "request", message.action, message.reason)
        elif isinstance(message, Event):
            self._list(time_s, message.node, message.kind, message.text)

    def _take_leg(self, state: LegState, time_s: float) -> None:
        self.angles.add(time_s, degrees(state.knee_rad), degrees(state.ankle_rad))
        self.torques.add(time_s, state.knee_nm, state.ankle_nm)
        self.loads.add(time_s, state.other_load_n, state.load_n)
        self.faults["leg sensor"].note(time_s, state.faults)
        if not self._leg_stamps:
            self._leg_start_s = time_s
        self._leg_stamps.append(state.stamp_ns)
        self._leg_loads.extend((state.load_n, state.other_load_n))

    def _take_activity(self, activity: MuscleActivity, time_s: float) -> None:
        pair = (activity.flexor, activity.extensor) if activity.pair_ok else (nan, nan)
        self.muscles.add(time_s, *pair)
        if activity.quality != self._quality:
            self._quality = activity.quality
            pairs = zip(activity.channels, activity.quality, strict=False)
            self._poor = tuple(f"{name}: {quality}" for name, quality in pairs if quality != "ok")
        self.faults["EMG"].note(time_s, self._poor)

    def _take_emg(self, block: SampleBlock, time_s: float) -> None:
        if self.emg is None:
            self.emg = Trace(block.channels[:_DRAWN_EMG_CHANNELS])
            self.emg_channels, self.emg_unit = block.channels, "".join(block.units[:1])
        if block.channels == self.emg_channels and block.rate_hz > 0:
            self.emg.add_block(time_s, block.rate_hz, block.samples[:, :_DRAWN_EMG_CHANNELS])

    def _take_status(self, status: SafetyStatus, time_s: float) -> None:
        self.states["safety"].note(time_s, (status.state,))
        troubled = status.state in ("degraded", "stopped") and status.reason != _ORDERLY_STOP
        self.faults["safety"].note(
            time_s, (f"{status.state}: {status.reason}",) if troubled else ()
        )
        if (status.state, status.reason) != self._safety:
            self._safety = status.state, status.reason
            self._list(time_s, "safety", *self._safety)

    def _list(self, time_s: float, source: str, kind: str, text: str) -> None:
        if len(self.events) < _LISTED_EVENTS:
            self.events.append((time_s, source, kind, text))
        else:
            self.unlisted_events += 1
