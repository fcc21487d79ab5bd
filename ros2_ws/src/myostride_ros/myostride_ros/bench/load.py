"""The load that everything is measured under: a simulated walk, recorded, and decoders for it."""

from dataclasses import dataclass
from pathlib import Path

from myostride.config.model_files import save_model
from myostride.config.rig import Rig
from myostride.config.rig_files import load_rig
from myostride.messages.base import Message
from myostride.messages.leg import IMU_CHANNELS
from myostride.pipeline.bag_file import BagFile
from myostride.pipeline.loading import load_setup
from myostride.pipeline.lockstep import LockStep
from myostride.pipeline.topics import Topic
from myostride.training.fit import train
from myostride.training.material import read_material


@dataclass(frozen=True)
class Load:
    rig: Rig
    duration_s: float
    bag: Path
    default_model: Path
    """The default decoder, on all EMG and IMU channels: what the live graph runs."""
    plain_model: Path
    """Filter, MAV, WL, ZC, SSC and LDA on the EMG: what other libraries are compared on."""


def make_load(folder: Path, channels: int, leg_hz: float, duration_s: float) -> Load:
    names = ["biceps_femoris", "rectus_femoris", *(f"emg_{n}" for n in range(3, channels + 1))]
    changes = {
        "emg.channels": names,
        "emg.rate_hz": 2000,
        "emg.block_ms": 10,
        "leg.rate_hz": leg_hz,
    }
    setup = load_setup(load_rig("sim", changes))
    load = Load(
        setup.rig, duration_s, folder / "walk", folder / "default.json", folder / "plain.json"
    )
    loop = LockStep(setup)
    with BagFile(load.bag, setup) as bag, loop:

        def record(topic: Topic, message: Message) -> None:
            bag.add(topic, message, loop.now_ns)

        loop.tap = record
        loop.run(duration_s)
    for path, method, used in (
        (load.default_model, "continuous", [*names, *IMU_CHANNELS]),
        (load.plain_model, "windowed", names),
    ):
        material = read_material([load.bag], used, {"method": method})
        (trials,) = material.people.values()
        save_model(train(trials, material.settings), path)
    return load
