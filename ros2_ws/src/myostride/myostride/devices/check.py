"""The pre-flight check: opens a rig's devices, listens to them, and says what is wrong."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, field
from math import degrees, isfinite, nan

import numpy as np

from myostride.config.rig import Rig
from myostride.devices.base import BandDevice, Device, EmgDevice, LegDevice
from myostride.devices.channel_check import ChannelCheck, check_channel
from myostride.devices.leg.first_use import bench_advice, unwatched
from myostride.devices.leg.osl import OslLeg
from myostride.devices.registry import band_device, emg_device, leg_device
from myostride.devices.serial_port import IN_USE
from myostride.errors import InputError, MyostrideError
from myostride.messages.base import NS_PER_S
from myostride.messages.leg import LegCondition, LegState
from myostride.messages.signals import SampleBlock
from myostride.safety.screen import SensorScreen

_START_S = 6.0
"""Time for a device to become ready: a Trigno takes 2 s, and may need 3 more to be found silent."""
_SETTLE_S = 1.5
"""Time for a leg that its watchdog holds since the last run to be seen as unloaded."""
_IDLE_PERIOD_S = 0.005
_SLOW_LEG = 0.8
_FAULTY_SHARE = 0.05
_SEGMENT_ANGLES = ("thigh_deg", "shank_deg")
_BUILDERS: dict[str, Callable[[Rig], Device]] = {
    "leg": leg_device,
    "band": band_device,
    "emg": emg_device,
}


@dataclass
class DeviceCheck:
    """How one device did."""

    device: str
    driver: str
    ok: bool = False
    message: str = ""
    rate_hz: float = nan
    """Measured on the host's clock."""
    expected_rate_hz: float = nan
    lost_samples: int = 0
    stalls: int = 0
    reconnects: int = 0


@dataclass
class Checkup:
    """All that the check found."""

    devices: list[DeviceCheck]
    channels: list[ChannelCheck] = field(default_factory=list)
    leg: dict[str, float] = field(default_factory=dict)
    """What the leg's sensors read on average, where it has them."""
    leg_blockers: list[str] = field(default_factory=list)
    """What the leg's condition, or its sensors on the bench, have against arming."""
    steps: list[str] = field(default_factory=list)
    """What to do next, that does not block."""

    @property
    def blockers(self) -> list[str]:
        found = [f"{check.device}: {check.message}" for check in self.devices if not check.ok]
        found += self.leg_blockers
        return found + [f"{c.name}: {c.advice}" for c in self.channels if not c.usable]


class _Listener:
    """Polls devices as their nodes would. Nothing is written, so nothing moves."""

    def __init__(self, rig: Rig, devices: dict[str, Device]) -> None:
        self._rig, self._devices = rig, devices
        self._period_s = 1 / rig.leg.rate_hz if rig.leg else _IDLE_PERIOD_S
        self._screen = SensorScreen(rig.safety, rig.wearer, rig.leg) if rig.leg else None
        self.forget()
        for device in devices.values():
            device.start(time.time_ns())

    def forget(self) -> None:
        self.blocks: list[SampleBlock] = []
        self.states: list[LegState] = []
        self.unscreened: list[LegState] = []
        self._arrivals: dict[str, list[tuple[int, int]]] = {"emg": [], "leg": []}

    def listen(self, seconds: float, until: Callable[[], bool] = lambda: False) -> None:
        due_s = start_s = time.monotonic()
        while time.monotonic() - start_s < seconds and not until():
            self._poll(time.time_ns())
            due_s = max(due_s + self._period_s, time.monotonic() - self._period_s)
            time.sleep(max(0.0, due_s - time.monotonic()))

    def rate_hz(self, kind: str) -> float:
        arrivals = self._arrivals.get(kind, [])
        if len(arrivals) < 2 or arrivals[-1][0] == arrivals[0][0]:
            return nan
        times_ns, counts = np.array(arrivals).T
        return float(np.polyfit((times_ns - times_ns[0]) / NS_PER_S, np.cumsum(counts), 1)[0])

    def has_data(self) -> bool:
        return all(self._arrivals[kind] for kind in self._arrivals if kind in self._devices)

    def _poll(self, now_ns: int) -> None:
        leg, emg, band = map(self._devices.get, ("leg", "emg", "band"))
        while isinstance(leg, LegDevice) and self._screen and (state := leg.read(now_ns)):
            self.unscreened.append(state)
            self.states.append(self._screen.step(state, state.stamp_ns) or state)
            self._arrivals["leg"].append((now_ns, 1))
            if emg and (world := leg.world()):
                emg.sense(world)
            if leg.physical:
                break
        if isinstance(emg, EmgDevice) and self._rig.emg:
            blocks = [b for b in emg.read(now_ns) if b.channels == self._rig.emg.channels]
            self.blocks += blocks
            self._arrivals["emg"] += [(now_ns, len(block.samples)) for block in blocks]
        if isinstance(band, BandDevice):
            band.read(now_ns)


def check_devices(
    rig: Rig, seconds: float, on_listening: Callable[[], None] = lambda: None
) -> Checkup:
    """Open every device of `rig`, and listen for `seconds` once they are ready."""
    if not (rig.emg or rig.leg or rig.band):
        raise InputError(f"rig {rig.name}: has no device to check")
    checks: dict[str, DeviceCheck] = {}
    devices: dict[str, Device] = {}
    with ExitStack() as stack:
        for kind, build in _BUILDERS.items():
            if section := getattr(rig, kind):
                rate_hz = getattr(section, "rate_hz", nan)
                checks[kind] = DeviceCheck(kind, section.driver, expected_rate_hz=rate_hz)
                device = build(rig)
                if kind == "emg" and any(IN_USE in check.message for check in checks.values()):
                    # Opening a Trigno would take the stream away from a leg that is being worn.
                    checks[kind].message = "was left alone, as a graph seems to be running"
                    continue
                try:
                    devices[kind] = stack.enter_context(device)
                except MyostrideError as error:
                    checks[kind].message = str(error)
        listener = _Listener(rig, devices)
        if devices:
            listener.listen(_START_S, listener.has_data)
            listener.listen(_SETTLE_S, lambda: all(d.status().ok for d in devices.values()))
            on_listening()
            listener.forget()
            listener.listen(seconds)
        for kind, device in devices.items():
            check, status = checks[kind], device.status()
            check.ok, check.message = status.ok, status.message
            check.lost_samples, check.stalls = status.lost_samples, status.stalls
            check.reconnects, check.rate_hz = status.reconnects, listener.rate_hz(kind)
            if check.ok and kind != "band" and not isfinite(check.rate_hz):
                check.ok, check.message = False, "gave no data"
        leg = devices.get("leg")
        condition = leg.condition() if isinstance(leg, LegDevice) else None
    checkup = Checkup([checks[kind] for kind in ("emg", "leg", "band") if kind in checks])
    if rig.emg and listener.blocks:
        columns = np.concatenate([block.samples for block in listener.blocks]).T
        pairs = zip(rig.emg.channels, columns, strict=True)
        mains_hz = rig.preprocessing.mains_hz
        checkup.channels = [check_channel(*pair, rig.emg, mains_hz) for pair in pairs]
    if listener.states:
        checkup.leg = _averages(listener.states)
        if checks["leg"].ok:
            _judge_leg(checks["leg"], listener.states)
            if "knee_deg" in checkup.leg and checkup.leg.keys().isdisjoint(_SEGMENT_ANGLES):
                checkup.leg_blockers.append(
                    "a powered knee needs an IMU on the thigh or the shank; add leg.options.imus"
                )
    if condition:
        checkup.leg |= _measures(condition)
        checkup.leg_blockers += condition.blockers
        checkup.steps += unwatched(rig, condition) if isinstance(leg, OslLeg) else []
    if isinstance(leg, OslLeg) and not rig.emulate:
        checkup.steps += [
            f"The {imu} shares the load cell's bus, and can delay it; give it a bus of its own."
            for imu in leg.options.imus_on_the_loads_bus()
        ]
        if is_on_the_bench(rig):
            advice = bench_advice(leg.options, listener.unscreened)
            checkup.leg_blockers += advice.blockers
            checkup.steps += advice.steps
    return checkup


def is_on_the_bench(rig: Rig) -> bool:
    """Whether the rig has a real leg that nobody wears."""
    is_real = rig.leg is not None and not rig.emulate and leg_device(rig).physical
    return is_real and rig.safety.level in (None, "bench")


def _measures(condition: LegCondition) -> dict[str, float]:
    return {
        name.replace("_rad", "_deg"): degrees(value) if "_rad" in name else value
        for name, value in asdict(condition).items()
        if isinstance(value, float) and isfinite(value)
    }


def _judge_leg(check: DeviceCheck, states: list[LegState]) -> None:
    if states[-1].faults and sum(bool(s.faults) for s in states) > _FAULTY_SHARE * len(states):
        check.ok, check.message = False, "; ".join(states[-1].faults)
    elif check.rate_hz < _SLOW_LEG * check.expected_rate_hz:
        check.message += "; slow: close other programs, or lower leg.rate_hz"


def _averages(states: list[LegState]) -> dict[str, float]:
    averages = {}
    for name in ("knee_rad", "ankle_rad", "thigh_rad", "shank_rad", "load_n", "knee_c", "ankle_c"):
        if values := [value for state in states if isfinite(value := getattr(state, name))]:
            mean = sum(values) / len(values)
            averages[name.replace("_rad", "_deg")] = degrees(mean) if "_rad" in name else mean
    return averages


@contextmanager
def movable_leg(rig: Rig) -> Iterator[OslLeg]:
    """The rig's leg, open, for homing or the direction check."""
    leg = leg_device(rig)
    if not isinstance(leg, OslLeg):
        raise InputError(f"rig {rig.name}: only an Open-Source Leg is homed or jogged")
    with leg:
        yield leg
