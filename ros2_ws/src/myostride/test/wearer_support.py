"""Signals, rigs and a lock-step graph for the tests of preprocessing, feedback and procedures."""

from dataclasses import replace
from functools import cache

import numpy as np

from myostride.config.rig import Rig
from myostride.hardware import EmgSettings
from myostride.messages.signals import SampleBlock
from myostride.pipeline import topics as t
from myostride.pipeline.loading import load_setup
from myostride.pipeline.lockstep import LockStep
from myostride.profile import ChannelCalibration, Profile
from myostride.protocols.flow import TOPICS, Flow
from myostride.protocols.settings import ProtocolSettings
from myostride.recordings.reader import read_recording
from myostride.settings import override
from myostride.sim.trainee import Trainee, Traits

MS = 1_000_000
START_NS = 1_000_000 * MS
EMG = EmgSettings(rate_hz=1000, unit="mV", full_scale=50)
PAIR = EMG.channels


def profile_of(rest=0.01, mvc=1.0, walk_peak=0.3, **more):
    levels = ChannelCalibration(rest=rest, mvc=mvc, walk_peak=walk_peak, **more)
    return Profile(code="T1", unit="mV", channels=dict.fromkeys(PAIR, levels))


def noise(seconds, levels=(0.3, 0.3), rate_hz=1000, seed=0):
    """White noise whose envelope is about `levels`."""
    shape = (round(seconds * rate_hz), len(levels))
    return (1.45 * np.random.default_rng(seed).standard_normal(shape) * levels).astype("f4")


def block(samples, first=0, emg=EMG):
    return SampleBlock(
        stamp_ns=START_NS + round(first * 1e9 / emg.rate_hz),
        first_sample=first,
        rate_hz=emg.rate_hz,
        channels=emg.channels,
        units=(emg.unit,) * len(emg.channels),
        samples=np.asarray(samples, "f4"),
    )


@cache
def uci_pair(path):
    """Biceps femoris and rectus femoris, in mV at 1 kHz."""
    rectus, biceps = (channel.values for channel in read_recording(path).channels[:2])
    both = np.column_stack((biceps, rectus)).astype("f4")
    return both[np.isfinite(both).all(axis=1)]


def quick(**changes):
    """Quick settings, with changes such as band__repeats=2."""
    dotted = {key.replace("__", "."): value for key, value in changes.items()}
    data = override(ProtocolSettings.quick().model_dump(), {"seed": 1, **dotted})
    return ProtocolSettings.model_validate(data)


class Clinic:
    """A seated simulated wearer in lock-step, offering what a Flow needs of a graph."""

    def __init__(self, folder, changes=None, profile=None):
        rig = Rig.model_validate({"format_version": 1, "emg": {"rate_hz": 1000}, "band": {}})
        setup = load_setup(rig.changed(changes or {}))
        self.setup = replace(setup, profile=profile) if profile else setup
        self.folder, self.current, self.in_use = folder, self.setup.rig, self.setup.profile
        self.sent, self.labels, self.bags, self.sounds, self.screens = [], [], [], [], []
        self.flow = self.trainee = None
        self.sim = LockStep(self.setup, self._tap).__enter__()

    def start(self, name, settings=None, code="P1", **traits):
        self.flow = Flow(name, self, code, self.folder, settings or quick())
        self.trainee = Trainee(self.current.band, self.in_use, Traits(**traits))
        return self.flow

    def play(self, name, settings=None, until=None, **traits):
        self.start(name, settings, **traits)
        return self.go_on(until)

    def go_on(self, until=None, limit_s=600):
        """Let the trainee play until the flow ends, or until `until(screen)`."""
        flow, sim, end_s = self.flow, self.sim, self.sim.elapsed_s + limit_s
        while flow.outcome is None and not (until and until(flow.screen)):
            assert sim.elapsed_s < end_s, flow.screen
            sim.send(t.EFFORT, self.trainee.effort(flow.screen, sim.now_ns))
            if (answer := self.trainee.answer(flow.screen)) is not None:
                flow.answer(flow.screen.question.id, answer)
            for _ in range(10):
                sim.tick()
            self.sounds += ((sim.elapsed_s, sound) for sound in flow.tick(sim.now_ns))
            self.screens.append(flow.screen)
        return flow.outcome

    def messages(self, topic):
        return [message for sent_on, message in self.sent if sent_on is topic]

    def _tap(self, topic, message):
        if topic in (*TOPICS, t.BAND_CUE):
            self.sent.append((topic, message))
        if self.flow and topic in TOPICS:
            self.flow.feed(message)
        if self.trainee and topic is t.BAND_PULSE:
            self.trainee.feel(message)

    def rig(self):
        return self.setup.rig

    def profile(self):
        return self.in_use

    def set_profile(self, profile):
        for node in {"emg_preprocessing", "vibrotactile"} & set(self.sim.runners):
            self.sim.runners[node].stage.reprofile(profile)
        self.in_use = profile

    def setting(self, key):
        section, name = key.split(".")
        return getattr(getattr(self.current, section), name)

    def change(self, changes):
        self.current = self.current.changed(changes)
        nodes = {"feedback": "vibrotactile", "control": "gait_controller"}
        for section in {key.partition(".")[0] for key in changes}:
            self.sim.runners[nodes[section]].stage.retune(getattr(self.current, section))

    def send(self, topic, message):
        self.sim.send(topic, message)

    def label(self, mode):
        self.labels.append(mode)

    def record(self, on):
        self.bags.append(on)
        return f"bags/{self.bags.count(True)}"
