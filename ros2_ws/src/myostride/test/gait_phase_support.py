"""Real thigh signals, and how far the estimated phase is from the time between heel strikes."""

from dataclasses import dataclass

import numpy as np
from motion_support import rig_with
from scipy.signal import find_peaks, lfilter

from myostride.control.continuous.gait_phase import GaitPhase
from myostride.control.continuous.people import People
from myostride.control.gait import GaitController
from myostride.devices.registry import leg_device

PERIOD_S = 0.01
_FORGOTTEN_S = 3.0
_AFTER_THE_OTHER_HEEL = 0.035
"""A thigh is furthest back this long after the other heel strikes, as a share of the stride."""


@dataclass
class Walk:
    rad: np.ndarray
    rad_s: np.ndarray
    strikes: np.ndarray
    is_scored: np.ndarray


def incline(path, seconds=None):
    """The angle is the gyroscope's, integrated causally with a leak. The heel has a switch."""
    rows = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(4, 15))[: seconds and 100 * seconds]
    rad_s = np.radians(rows[:, 1])
    rad = lfilter([PERIOD_S], [1, PERIOD_S / _FORGOTTEN_S - 1], rad_s)
    return Walk(rad, rad_s, np.flatnonzero(np.diff(rows[:, 0]) < 0) + 1, np.ones(len(rad), bool))


def circuit(path):
    """The right hip stands in for the thigh, and the left hip's extension for its heel strike."""
    left, rad, rad_s = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(1, 2, 4))[::2].T
    labels = np.loadtxt(path, delimiter=",", skiprows=1, usecols=11, dtype=str)[::2]
    back = find_peaks(-left, prominence=0.2, distance=60)[0]
    strikes = back - round(_AFTER_THE_OTHER_HEEL * np.median(np.diff(back)))
    return Walk(rad, rad_s, strikes[strikes > 0], ~np.char.startswith(labels, "stairs"))


def errors(phases, strikes, is_scored):
    """From the third stride on. One that a switch has split or missed is left out."""
    usual, found = np.median(np.diff(strikes)), []
    for before, start, end in zip(strikes[1:], strikes[2:], strikes[3:], strict=False):
        if 0.7 * usual < end - start < 1.4 * usual and is_scored[before:end].all():
            truth = np.arange(end - start) / (end - start)
            found.append((phases[start:end] - truth + 0.5) % 1.0 - 0.5)
    return np.concatenate(found)


def errors_of(walk, feels_the_heel):
    gait, phases = GaitPhase(People(1.3, 0.0)), []
    strikes = set(walk.strikes.tolist()) if feels_the_heel else set()
    for index, sample in enumerate(zip(walk.rad.tolist(), walk.rad_s.tolist(), strict=True)):
        gait.step(*sample, PERIOD_S)
        if index in strikes:
            gait.heel_strike()
        phases.append(gait.phase)
    return errors(np.array(phases), walk.strikes, walk.is_scored)


def powered_leg_log(data):
    (path,) = (data / "powered-leg").glob("*.mat")
    leg = {"driver": "recording", "rate_hz": 250, "options": {"path": str(path)}}
    with leg_device(rig_with({"leg": leg})) as device:
        device.start(0)
        return list(iter(lambda: device.read(10**15), None))


def on_the_powered_leg(log):
    """The errors of the phase, and all that the controller published. The load gives the truth."""
    rig = rig_with({"control.controller": "phase", "leg.rate_hz": 250})
    gait, estimates, strikes = GaitController(rig.control, rig.wearer, rig.leg), [], []
    for reading in log:
        if gait.step(reading)[0].heel_strikes > len(strikes):
            strikes.append(len(estimates))
        if estimate := gait.take_aside():
            estimates.append(estimate)
    phases = np.array([estimate.phase for estimate in estimates])
    return errors(phases, strikes, np.ones(len(phases), bool)), estimates


def rms_percent(*found):
    return 100 * float(np.sqrt(np.mean(np.concatenate(found) ** 2)))
