"""The simulated leg, behind the interface of a real one."""

from myostride.config.rig import Rig
from myostride.devices.base import DeviceStatus, LegDevice
from myostride.errors import DeviceError
from myostride.hardware import Joint
from myostride.messages.base import NS_PER_S, Message
from myostride.messages.leg import LegOutput, LegState
from myostride.messages.safety import SafetyState, SafetyStatus
from myostride.messages.sim import Effort, WearerState
from myostride.settings import Settings
from myostride.sim.plant import Plant


class SimulatedLeg(LegDevice):
    """Sample n is stamped n periods after the epoch, and each `read` gives at most one."""

    physical = False

    def __init__(self, rig: Rig, options: Settings) -> None:
        super().__init__(rig, options)
        self._rate_hz = rig.leg.rate_hz if rig.leg else 1.0
        self.plant: Plant | None = None
        self._epoch_ns: int | None = None
        self._samples = self._stamp_ns = self._harms_told = 0
        self._warning = False

    def open(self) -> None:
        self.plant, self._samples = Plant(self.rig), 0

    def start(self, epoch_ns: int) -> None:
        self._epoch_ns, self._samples = epoch_ns, 0

    def sense(self, message: Message) -> None:
        if isinstance(message, Effort) and self.plant:
            self.plant.wearer.request = message
        elif isinstance(message, SafetyStatus):
            self._warning = message.state == SafetyState.DEGRADED

    def close(self) -> None:
        self.plant = None

    def read(self, now_ns: int) -> LegState | None:
        plant = self._opened()
        if self._epoch_ns is None:
            return None
        due_ns = self._epoch_ns + round(self._samples * NS_PER_S / self._rate_hz)
        if now_ns < due_ns:
            return None
        plant.wearer.heed(self._warning, 1 / self._rate_hz)
        plant.step()
        self._samples += 1
        self._stamp_ns = due_ns
        return plant.measure(due_ns)

    def write(self, output: LegOutput) -> None:
        self._opened().drive(output)

    def belt_slip_rad(self, joint: Joint) -> float:
        return self._opened().sensors.belt_slip_rad(joint)

    def world(self) -> WearerState | None:
        return self.plant.truth(self._stamp_ns) if self.plant and self._samples else None

    def new_harms(self) -> list[str]:
        harms = self.plant.judge.harms[self._harms_told :] if self.plant else []
        self._harms_told += len(harms)
        return [str(harm) for harm in harms]

    def status(self) -> DeviceStatus:
        if self.plant is None or not self.plant.ended:
            return _RUNNING
        wearer = self.plant.wearer
        if wearer.fall_cause:
            return DeviceStatus(message=f"the wearer fell: {wearer.fall_cause}", finished=True)
        return DeviceStatus(message="finished" if wearer.finished else "given up", finished=True)

    def _opened(self) -> Plant:
        if self.plant is None:
            raise DeviceError("simulated leg: used before it was opened")
        return self.plant


_RUNNING = DeviceStatus()
