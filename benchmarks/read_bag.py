"""Time and memory of reading a long bag, beside one a tenth as long.

The bag has 8 EMG channels at 2 kHz, a leg at 200 Hz and the stages' outputs. Each reading runs in
a process of its own, and looks at every sample.

    .venv/bin/python benchmarks/read_bag.py [MINUTES]
"""

import multiprocessing
import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from myostride.recordings.reader import read_recording
from myostride.recordings.spool import count_missing

EPOCH_NS = 1_700_000_000 * 10**9
TICK_NS = 5_000_000


def write(folder: Path, minutes: float) -> int:
    """Repeat the messages of a short simulated walk under new stamps. Returns how many."""
    from myostride.config.rig_files import load_rig
    from myostride.pipeline import topics as t
    from myostride.pipeline.bag_file import BagFile
    from myostride.pipeline.loading import load_setup
    from myostride.pipeline.lockstep import LockStep

    muscles = ["biceps_femoris", "rectus_femoris", "st", "vl", "vm", "gm", "tfl", "ta"]
    setup = load_setup(load_rig("sim", {"emg.channels": muscles}))
    last = {}
    with LockStep(setup, last.__setitem__) as graph:
        graph.run(3.0)
    noise = np.random.default_rng(0).normal(size=(1000, 20, 8)).astype(np.float32)
    fast = (t.LEG_STATE, t.GAIT, t.JOINT_COMMAND, t.LEG_OUTPUT)
    with BagFile(folder, setup) as bag:
        for tick in range(round(minutes * 60e9 / TICK_NS)):
            last[t.EMG].first_sample, last[t.EMG].samples = tick * 10, noise[tick % 999]
            for topic in fast if tick % 2 else (*fast, t.EMG, t.ACTIVITY, t.BAND_COMMAND):
                last[topic].stamp_ns = EPOCH_NS + tick * TICK_NS
                bag.add(topic, last[topic])
        return sum(bag.counts.values())


def read(folder: Path, only_load: bool) -> tuple[float, float]:
    """Seconds of processor time, and peak megabytes."""
    begun = time.process_time()
    recording = read_recording(folder, keep=lambda channel: channel.role == "load" or not only_load)
    assert not sum(count_missing(channel.values) for channel in recording.channels)
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    assert peak
    return time.process_time() - begun, int(peak[1]) / 1000


def main() -> None:
    minutes = float(sys.argv[1]) if len(sys.argv) > 1 else 60.0
    seconds = []
    for length in (minutes / 10, minutes):
        with tempfile.TemporaryDirectory() as folder:
            messages = write(Path(folder, "bag"), length)
            for only_load in (False, True):
                with multiprocessing.get_context("spawn").Pool(1) as pool:
                    time_s, peak_mb = pool.apply(read, (Path(folder, "bag"), only_load))
                what = "the loads" if only_load else "all channels"
                print(
                    f"{length:g} min, {messages} messages, {what}: {time_s:.1f} s, {peak_mb:.0f} MB"
                )
                seconds += [] if only_load else [time_s]
    print(f"ten times the length takes {seconds[1] / seconds[0]:.1f} times as long")


if __name__ == "__main__":
    main()
