"""Ends the host at twenty points of a stride, on each emulated stock leg, and sees who falls."""

import importlib
import sys
from itertools import product
from math import degrees
from pathlib import Path

from myostride.pipeline import topics as t

TESTS = Path(__file__).parents[1] / "ros2_ws/src/myostride/test"
RIGS = ("osl_v2_moteus", "osl_v2_tmotor")
POINTS, STRIDE_S, AFTER_S = 20, 1.2, 3.0

if __name__ == "__main__":
    sys.path.append(str(TESTS))
    emulated_walk = importlib.import_module("devices_world_support").emulated_walk
    for rig, point in product(RIGS, range(POINTS)):
        with emulated_walk({"band": None}, rig) as walk:
            walk.run(0.6)
            if refusal := walk.graph.leg_loop.request("arm"):
                raise SystemExit(refusal)
            while walk.seen[t.GAIT][-1].heel_strikes < 2:
                walk.run(0.005)
            walk.run(point * STRIDE_S / POINTS)
            gait = walk.seen[t.GAIT][-1]
            walk.pass_time(AFTER_S)
            truth = walk.truth
            print(
                f"{rig} {gait.phase:16} knee {degrees(gait.knee_rad):3.0f} deg, then"
                f" {truth['knee_deg']:3.0f} deg under {truth['leg_n']:4.0f} N:"
                f" {truth['fall_cause'] or 'no fall'}"
            )
