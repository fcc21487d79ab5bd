"""The simulated amplifier, behind the interface of a real one."""

from functools import lru_cache
from math import pi, sin

import numpy as np

from myostride.config.rig import Rig
from myostride.config.sim_settings import SimEmgSettings
from myostride.devices.base import DeviceStatus, EmgDevice
from myostride.errors import DeviceError, InputError
from myostride.hardware import EmgSettings
from myostride.messages.base import NS_PER_S, Message
from myostride.messages.feedback import BandPulse
from myostride.messages.signals import SampleBlock
from myostride.messages.sim import Effort, WearerState
from myostride.modes import Mode
from myostride.profile import AUTO, NO_LEAK, ChannelCalibration, Profile
from myostride.settings import Settings
from myostride.signal.settings import PreprocessingSettings
from myostride.sim import muscles
from myostride.sim.emg_source import Array, EmgSource
from myostride.sim.leak import Leak

_LONGEST_GAP_S = 1.0
_IDLE_STEP_S = 0.005
_IDLE_PERIOD_S = 6.0
_IDLE_EFFORT = 0.5


class SimulatedEmg(EmgDevice):
    """EMG of the wearer whose states it is told of.

    With no simulated leg in the rig it follows the clock instead, and the wearer contracts the
    flexor and the extensor by turns, or as the last `Effort` asks.
    """

    physical = False

    def __init__(self, rig: Rig, options: Settings) -> None:
        super().__init__(rig, options)
        if rig.emg is None:
            raise InputError(f"rig {rig.name}: has no emg section")
        self._emg = rig.emg
        self._follows_leg = rig.leg is not None and rig.leg.driver == "simulated"
        self._block = max(1, round(rig.emg.block_ms * rig.emg.rate_hz / 1000))
        self._units = (rig.emg.unit,) * len(rig.emg.channels)
        self._source: EmgSource | None = None
        self._leak: Leak | None = None
        self._epoch_ns: int | None = None
        self._request: Effort | None = None
        self._activation: tuple[float, ...] = (0.0,) * len(muscles.MUSCLES)
        self._waiting: list[Array] = []
        self._sent = self._lost = 0

    def open(self) -> None:
        sim = self.rig.sim
        self._source = EmgSource(self._emg, sim.emg, sim.seed)
        self._waiting, self._sent = [], 0
        if sim.leak.share_mvc:
            mvc = [channel.mvc for channel in self.profile().channels.values()]
            self._leak = Leak(sim.leak, self._emg.rate_hz, mvc, sim.seed)

    def start(self, epoch_ns: int) -> None:
        self._epoch_ns = epoch_ns

    def close(self) -> None:
        self._source = None

    def status(self) -> DeviceStatus:
        return DeviceStatus(lost_samples=self._lost)

    def profile(self) -> Profile:
        sim = self.rig.sim.emg.model_copy(update={"lift_at_s": None})
        emg = self._emg.model_copy(update={"options": {}})
        levels = _calibrate(emg.model_dump_json(), sim, self.rig.preprocessing.model_dump_json())
        if not self.rig.sim.leak.share_mvc:  # as the leak procedure would find
            levels = {name: c.model_copy(update={"leak": NO_LEAK}) for name, c in levels.items()}
        side = self.rig.leg.side if self.rig.leg else "right"
        return Profile(code="simulated", side=side, unit=emg.unit, chain=AUTO, channels=levels)

    def sense(self, message: Message) -> None:
        if isinstance(message, WearerState):
            # A leg behind emulated hardware is a simulated one too.
            self._follows_leg = True
            if self._source and self._epoch_ns is not None:
                count = self._due(self._source, message.stamp_ns - self._epoch_ns)
                if count > 0:
                    samples = self._source.make(count, message.activation, message.shake)
                    self._waiting.append(samples)
        elif isinstance(message, Effort):
            self._request = message
        elif isinstance(message, BandPulse) and self._leak:
            self._leak.add(message)

    def read(self, now_ns: int) -> list[SampleBlock]:
        source, epoch_ns = self._source, self._epoch_ns
        if source is None:
            raise DeviceError("simulated EMG: used before it was opened")
        if epoch_ns is None:
            return []
        if not self._follows_leg:
            self._idle(source, now_ns - epoch_ns)
        whole = (source.position - self._sent) // self._block * self._block
        if not whole:
            return []
        samples, blocks = np.concatenate(self._waiting), []
        self._waiting = [samples[whole:]]
        for start in range(0, whole, self._block):
            stamp_ns = epoch_ns + round(self._sent * NS_PER_S / self._emg.rate_hz)
            rows = samples[start : start + self._block]
            if self._leak:
                rows = rows + self._leak.samples(stamp_ns, self._block)
            blocks.append(
                SampleBlock(
                    stamp_ns=stamp_ns,
                    first_sample=self._sent,
                    rate_hz=self._emg.rate_hz,
                    channels=self._emg.channels,
                    units=self._units,
                    samples=rows.astype(np.float32),
                )
            )
            self._sent += self._block
        return blocks

    def _due(self, source: EmgSource, elapsed_ns: int) -> int:
        """How many samples are yet to be made up to then. After a long gap, the rest are lost."""
        end = int(elapsed_ns * self._emg.rate_hz / NS_PER_S + 1e-6) + 1
        if end - source.position > _LONGEST_GAP_S * self._emg.rate_hz:
            self._lost += (end - 1 - self._sent) * bool(self._sent)
            self._waiting, self._sent = [], end - 1
            source.position = self._sent
        return end - source.position

    def _idle(self, source: EmgSource, elapsed_ns: int) -> None:
        step = max(1, round(_IDLE_STEP_S * self._emg.rate_hz))
        for _ in range(self._due(source, elapsed_ns) // step):
            if asked := self._request:
                flexor, extensor = asked.flexor, asked.extensor
            else:
                wave = sin(2 * pi * source.position / self._emg.rate_hz / _IDLE_PERIOD_S) ** 3
                flexor, extensor = _IDLE_EFFORT * wave, -_IDLE_EFFORT * wave
            wanted = muscles.contraction(flexor, extensor)
            self._activation = muscles.follow(self._activation, wanted, step / self._emg.rate_hz)
            self._waiting.append(source.make(step, self._activation))


@lru_cache(maxsize=8)
def _calibrate(
    emg_json: str, sim: SimEmgSettings, preprocessing_json: str
) -> dict[str, ChannelCalibration]:
    """Put the wearer through rest, a maximal effort and some strides, as `calibrate` would."""
    from myostride.signal.envelope import envelope_of  # loads scipy.signal, which is slow

    emg = EmgSettings.model_validate_json(emg_json)
    preprocessing = PreprocessingSettings.model_validate_json(preprocessing_json)
    fresh = sim.model_copy(update={"endurance_s": 1e9})
    second = round(emg.rate_hz)

    def envelope(activations: list[tuple[float, ...]], each: int) -> Array:
        source = EmgSource(emg, fresh, seed=0)
        samples = np.concatenate([source.make(each, levels) for levels in activations])
        return envelope_of(samples, emg, preprocessing)

    count = len(muscles.MUSCLES)
    rest = envelope([(0.0,) * count], 2 * second)[second:].mean(axis=0)
    mvc = envelope([(1.0,) * count], 4 * second)[second:].mean(axis=0)
    part = max(1, round(1.1 * second / 20))
    strides = envelope(list(muscles.stride_pattern(Mode.WALK)[::5]) * 7, part)[20 * part :]
    peak = strides.reshape(6, 20 * part, -1).max(axis=1).mean(axis=0)
    return {
        name: ChannelCalibration(rest=rest[k], mvc=mvc[k], walk_peak=peak[k])
        for k, name in enumerate(emg.channels)
    }
