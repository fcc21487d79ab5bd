"""The BrainFlow driver, on BrainFlow's own synthetic board and on an emulated Cyton."""

import numpy as np
import pytest
from devices_support import Bench, rig_of

from myostride.devices.emulators.cyton import CytonEmulator
from myostride.devices.registry import emg_device
from myostride.errors import DeviceError


def device_of(**options):
    return emg_device(rig_of(emg={"driver": "brainflow", "rate_hz": 250, "options": options}))


def test_the_synthetic_board_gives_its_sines_in_volts():
    bench = Bench()
    bench.device = device_of(board="Synthetic", channels=[4, 2])
    with bench.device:
        bench.until(lambda: sum(len(block.samples) for block in bench.received) >= 500)
    samples = np.concatenate([block.samples for block in bench.received])[:500]
    samples -= samples.mean(axis=0)
    # Its input n is a sine of 5n Hz and 10n microvolts RMS.
    assert list(np.abs(np.fft.rfft(samples, axis=0)).argmax(axis=0) / 2) == [20, 10]
    assert samples.std(axis=0) == pytest.approx([40e-6, 20e-6], rel=0.2)
    assert bench.device.status().lost_samples == 0


class CytonBench(Bench):
    is_stepped = False

    def __init__(self, folder):
        super().__init__()
        self.emulator = CytonEmulator(folder / "dongle", [3, 8])
        self.device = device_of(**self.emulator.options(), channels=[3, 8], silence_s=0.5)

    def step(self, now_ns):
        self.emulator.push(np.array([[1e-3, -250e-6]], np.float32), now_ns)
        super().step(now_ns)


def test_a_cyton_is_scaled_its_lost_packets_are_counted_and_it_is_found_again(tmp_path):
    with CytonBench(tmp_path) as bench:
        bench.device.open()
        assert bench.receive(3)[-1].samples[0] == pytest.approx([1e-3, -250e-6], abs=3e-8)
        with bench.paused() as cyton:
            cyton._count += 5
        bench.until(lambda: bench.device.status().lost_samples == 5)
        with pytest.raises(DeviceError, match="another program has the port open"):
            emg_device(bench.device.rig).open()
        bench.unplug()
        bench.until_says("no such port")
        bench.plug()
        bench.until(lambda: bench.device.status().reconnects == 1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"board": "cytn"}, "no such board; it has .* cyton, "),
        ({"board": "ganglion", "channels": [1, 5]}, "has 4 EMG inputs, so none is 5"),
        ({"board": "synthetic", "parameters": {"mac": "1"}}, "no parameter mac; .* mac_address"),
        ({"board": "cyton"}, "switch it on, and check its port"),
    ],
)
def test_what_cannot_work_is_refused(options, words):
    with pytest.raises(DeviceError, match=words):
        device_of(**options).open()
