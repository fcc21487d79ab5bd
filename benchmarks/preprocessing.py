"""What preprocessing costs for a 10 ms block of 8 channels at 2 kHz, beside one sosfilt call.

python benchmarks/preprocessing.py
"""

import time
from collections.abc import Callable

import numpy as np
from scipy import signal

from myostride.hardware import EmgSettings
from myostride.messages.feedback import BandCommand
from myostride.messages.signals import SampleBlock
from myostride.protocols.efforts import with_channels
from myostride.signal.calibration import derive_profile
from myostride.signal.settings import PreprocessingSettings
from myostride.signal.stage import EmgPreprocessor

EMG = EmgSettings(channels=("biceps_femoris", "rectus_femoris", *"abcdef"))
BLOCKS = 1000


def best_us(work: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return 1e6 * min(times) / BLOCKS


def main() -> None:
    effort = 0.05 + np.sin(np.arange(20 * BLOCKS) / 700)[:, None] ** 2
    samples = (effort * np.random.default_rng(0).standard_normal((20 * BLOCKS, 8))).astype("f4")
    blocks = [
        SampleBlock(
            stamp_ns=first * 500_000,
            first_sample=first,
            rate_hz=EMG.rate_hz,
            channels=EMG.channels,
            units=("V",) * 8,
            samples=samples[first : first + 20],
        )
        for first in range(0, len(samples), 20)
    ]
    sos, state = signal.butter(2, (20, 450), "band", fs=2000, output="sos"), np.zeros((2, 2, 8))
    floor_us = best_us(lambda: [signal.sosfilt(sos, b.samples, 0, state) for b in blocks])
    print(f"{'scipy.signal.sosfilt, once':30} {floor_us:4.0f} us")

    def stage_us(chain: str, pulsing: bool) -> float:
        settings = PreprocessingSettings(chain=chain)
        profile = derive_profile(samples, EMG, settings)
        profile = with_channels(profile, {name: {"leak": (0.3,) * 9} for name in EMG.channels})
        messages: list[SampleBlock | BandCommand] = []
        for index, block in enumerate(blocks):
            messages.append(block)
            if pulsing and index % 5 == 0:
                duty = (1.0,)
                messages.append(
                    BandCommand(stamp_ns=block.stamp_ns, duty=duty, on_ms=10, off_ms=100)
                )
        return best_us(lambda: list(map(EmgPreprocessor(settings, EMG, profile).step, messages)))

    for chain, pulsing in ("standard", 0), ("standard", 1), ("fast", 0), ("fast", 1):
        cost_us = stage_us(chain, bool(pulsing))
        name = chain + ", with a leak" * pulsing
        print(f"{name:30} {cost_us:4.0f} us  {cost_us / floor_us:.2f} x")


if __name__ == "__main__":
    main()
