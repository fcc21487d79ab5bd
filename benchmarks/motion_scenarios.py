"""The controllers in closed loop: beside Hunt et al. (2021), across wearers, and their cost.

python benchmarks/motion_scenarios.py [paper] [range] [speed]
"""

import sys
import time
from collections.abc import Mapping
from typing import Any

from myostride.config.rig import Rig
from myostride.control.ankle import AnkleController
from myostride.control.gait import GaitController
from myostride.messages.base import Message
from myostride.messages.leg import LegOutput, LegState
from myostride.messages.signals import MuscleActivity
from myostride.messages.sim import WearerState
from myostride.pipeline.loading import load_setup
from myostride.pipeline.lockstep import LockStep
from myostride.sim.plant import Plant
from myostride.sim.scenarios import scenario_changes
from myostride.sim.score import Score

RIG = Rig.model_validate({"format_version": 1, "emg": {}, "leg": {}})
IMPEDANCE = {"control.controller": "impedance"}
SHORT = {"sim.duration_s": 8}
RANGE: list[tuple[str, dict[str, Any]]] = [
    *((s, {"wearer.mass_kg": m}) for m in (50, 120) for s in ("circuit", "terrain", "stumble")),
    *(("stairs", {"wearer.height_m": h}) for h in (1.5, 2.0)),
    *(("walk", SHORT | c | {"sim.speed_m_s": v}) for c in ({}, IMPEDANCE) for v in (0.5, 1.6)),
    ("sit_to_stand", {"sim.chair_height_m": 0.38, "sim.backpack_kg": 13.6}),
    ("sit_to_stand", {"sim.chair_height_m": 0.54, "sim.rise_s": 2.2}),
    ("sit_to_stand", {"sim.rise_s": 0.5}),
    ("sit_to_stand", {"sim.half_rise": True}),
    *((s, {"leg.joints": [j]}) for j in ("knee", "ankle") for s in ("circuit", "terrain")),
    ("circuit", {"emg": None}),
    ("circuit", IMPEDANCE),
    ("terrain", {"control.controller": "antagonist"}),
    *(("obstacle", {"sim.obstacle_m": h}) for h in (0.1, 0.15)),
    ("stairs", {"control.controller": "shared"}),
    *((s, {"leg.torque_scale": 0}) for s in ("walk", "sit_to_stand", "squat")),
]


def simulate(scenario: str, changes: Mapping[str, Any]) -> tuple[dict[str, Any], list[Message]]:
    """The score and all messages. A controller that needs modes is told the true ones."""
    rig = RIG.changed(scenario_changes(scenario) | dict(changes))
    told = rig.control.controller in ("impedance", "antagonist")
    loop = LockStep(load_setup(rig), announce_modes=told)
    score, messages = Score(rig.wearer.mass_kg, loop.leg), list[Message]()

    def tap(_: object, message: Message) -> None:
        score.observe(message)
        messages.append(message)

    loop.tap = tap
    with loop:
        loop.run()
    return score.summary(), messages


def paper() -> None:
    print("scenario      kg  finished  knee deg  N m/kg  peak load  load share  peak drive")
    for scenario, task in (
        ("walk", "step"),
        ("sit_to_stand", "stand_up"),
        ("squat", "squat"),
        ("lunge", "lunge"),
        ("circuit", None),
    ):
        for mass in (60, 90):
            length = {"sim.duration_s": 60} if scenario == "walk" else {}
            whole, messages = simulate(scenario, {"wearer.mass_kg": mass} | length)
            part, now, drive = whole["tasks"][task] if task else whole, "", 0.0
            for message in messages:
                if isinstance(message, WearerState):
                    now = message.task
                elif isinstance(message, MuscleActivity) and task in (now, None):
                    drive = max(drive, message.drive)
            print(
                f"{scenario:12} {mass:3}  {whole['finished']!s:8}  {part['peak_knee_deg']:8.1f}  "
                f"{part['peak_extension_nm_kg']:6.2f}  {part['peak_load_n'] / mass / 9.81:9.2f}  "
                f"{part['load_share']['prosthesis']:10.2f}  {drive:10.2f}  "
                f"scuffs {whole['scuffs']}, balance {part['balance_share']}, "
                f"{whole['knee_torque_set_by']}"
            )


def across_range() -> None:
    for scenario, changes in RANGE:
        score, _ = simulate(scenario, changes)
        outcome = score["fall_cause"] or ("finished" if score["finished"] else "given up")
        rail = score["load_share"]["handrail"]
        harms = sorted({harm["kind"] for harm in score["harms"]})
        print(f"{scenario:12} {outcome:12} scuffs {score['scuffs']} {harms} rail {rail} {changes}")


def speed() -> None:
    start = time.process_time()
    score, messages = simulate("walk", {})
    graph_s = time.process_time() - start
    rig = RIG.changed(scenario_changes("walk"))

    gait = GaitController(rig.control, rig.wearer, rig.leg)
    inputs = [m for m in messages if isinstance(m, LegState | MuscleActivity)]
    start = time.process_time()
    states = [state for message in inputs for state in gait.step(message)]
    gait_s, start = time.process_time() - start, time.process_time()
    ankle = AnkleController(rig.ankle, rig.wearer, rig.leg)
    for state in states:
        ankle.step(state)
    ankle_s, plant = time.process_time() - start, Plant(rig)

    outputs = list({m.stamp_ns: m for m in messages if isinstance(m, LegOutput)}.values())
    start = time.process_time()
    for output in outputs:
        plant.step()
        plant.measure(0)
        truth = plant.truth(0)
        plant.drive(output)
    plant_s = time.process_time() - start
    length_s = score["duration_s"]
    print(f"plant alone: {length_s / plant_s:.0f} x real time (it walked {truth.hip_x_m:.1f} m)")
    print(f"whole graph: {length_s / graph_s:.0f} x real time")
    for name, cost_s in (("gait", gait_s), ("ankle", ankle_s)):
        print(f"{name}: {1e6 * cost_s / len(states):.0f} us a step, {cost_s / plant_s:.2f} x plant")


if __name__ == "__main__":
    parts = {"paper": paper, "range": across_range, "speed": speed}
    for part_name in sys.argv[1:] or parts:
        parts[part_name]()
