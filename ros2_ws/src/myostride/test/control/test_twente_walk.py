"""The state machine, open loop, on the walks of Wang, Basu, Durandau and Sartori."""

from itertools import pairwise

import numpy as np
import pytest
from motion_support import rig_with

from myostride.control.gait import GaitController
from myostride.messages.leg import LegState
from myostride.safety.screen import SensorScreen

RATE_HZ = 100


def table(path):
    lines = path.read_text().splitlines()
    first = next(n for n, line in enumerate(lines) if line.startswith("time"))
    return dict(zip(lines[first].split(), np.loadtxt(lines[first + 1 :]).T, strict=True))


@pytest.mark.parametrize("controller", ["shared", "impedance"])
@pytest.mark.parametrize(("side", "plate"), [("r", ""), ("l", "l_")])
def test_each_stride_gets_one_swing_and_the_screen_finds_no_fault(data, controller, side, plate):
    folders = sorted((data / "twente-walk").iterdir())
    assert folders
    for folder in folders:
        angles, forces = table(folder / "ik.sto"), table(folder / "XLD.mot")
        load = np.interp(angles["time"], forces["time"], forces[f"{plate}ground_force_vy"])
        thigh = np.radians(angles[f"hip_flexion_{side}"] + angles["pelvis_tilt"])
        knee = -np.radians(angles[f"knee_angle_{side}"])
        parts = {"thigh": thigh, "knee": knee, "shank": thigh - knee}
        parts["ankle"] = np.radians(angles[f"ankle_angle_{side}"])
        columns = {f"{name}_rad": values for name, values in parts.items()}
        columns |= {f"{name}_rad_s": np.gradient(v) * RATE_HZ for name, v in parts.items()}
        moments = table(folder / "id.sto")
        for joint, sign in (("ankle", 1), ("knee", -1)):
            nm = moments[f"{joint}_angle_{side}_moment"]
            columns[f"{joint}_nm"] = sign * np.interp(angles["time"], moments["time"], nm)
        mass = (forces["ground_force_vy"] + forces["l_ground_force_vy"]).mean() / 9.81
        rig = rig_with(
            {
                "control.controller": controller,
                "wearer.mass_kg": float(mass),
                "leg.rate_hz": RATE_HZ,
                "safety.stuck_load_ms": None,  # a force plate reads exactly 0 in swing
            }
        )
        gait = GaitController(rig.control, rig.wearer, rig.leg)
        screen, states = SensorScreen(rig.safety, rig.wearer, rig.leg), []
        for n, load_n in enumerate(load):
            at = 10**9 + n * 10**9 // RATE_HZ
            fields = {name: float(values[n]) for name, values in columns.items()}
            reading = screen.step(LegState(stamp_ns=at, load_n=float(load_n), **fields), at)
            assert not reading.faults
            states += gait.step(reading)
        swings = [n for n, (a, b) in enumerate(pairwise(states)) if a.in_stance > b.in_stance]
        swings = [n for n in swings if states[n + 1].phase == "swing_flexion"]
        stood = load > 0.5 * rig.wearer.weight_n
        strides = np.flatnonzero(stood[1:] > stood[:-1])
        assert len(strides) > 45
        assert set(np.histogram(swings, strides)[0]) == {1}
