"""Gait events from foot gyroscopes, scored against the motion capture of gaitmap's example walk.

MYOSTRIDE_DATA=... python benchmarks/gait_events.py
"""

import csv
import os
from pathlib import Path

import numpy as np

from myostride.analysis.gait.events import GaitSettings
from myostride.analysis.gait.feet import Choices
from myostride.analysis.gait.trial import analyse
from myostride.analysis.series import finite
from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.reader import read_recording

RATE_HZ = 204.8
MATCH_S = 0.1


def main() -> None:
    folder = Path(os.environ["MYOSTRIDE_DATA"], "gaitmap-imu")
    recording = read_recording(folder / "imu_sample.csv", ChannelMap(rate_hz=RATE_HZ))
    sides = analyse(recording, Choices(), GaitSettings()).sides
    with (folder / "stride_events_sample.csv").open() as file:
        reference = list(csv.DictReader(file))
    for event, keys in (("strike_s", ("ic", "pre_ic")), ("off_s", ("tc",))):
        errors, detected = [], 0
        for side in sides:
            rows = [row for row in reference if row["foot"] == side.foot.name]
            found = finite(getattr(contact, event) for contact in side.foot.events.contacts)
            detected += len(found)
            for true_s in {float(row[key]) / RATE_HZ for row in rows for key in keys}:
                errors.append(min(found - true_s, key=abs))
        matched = 1000 * np.array([error for error in errors if abs(error) < MATCH_S])
        print(
            f"{event}: {len(matched)} of {len(errors)} within {MATCH_S:g} s, "
            f"{detected - len(matched)} others; error {matched.mean():+.1f} ms, "
            f"SD {matched.std(ddof=1):.1f} ms, largest {np.abs(matched).max():.0f} ms"
        )


if __name__ == "__main__":
    main()
