"""Draws a wearer, and the faults of manufacture and fitting that their leg has."""

from random import Random
from typing import Any

RANGES = {
    "wearer.mass_kg": (50, 120),
    "wearer.height_m": (1.5, 2.0),
    "sim.reaction_ms": (120, 220),
    "sim.effort_nm": (60, 100),
    "sim.hardware.delay_ms": (5, 15),
    "sim.hardware.bandwidth_hz": (20, 60),
    "sim.hardware.rotor_inertia_kg_m2": (0.12, 0.25),
    "sim.hardware.friction_nm": (1, 3),
    "sim.hardware.noise": (0.5, 3),
    "sim.hardware.load_offset_n": (-40, 40),
    "sim.hardware.load_drift_n_min": (-4, 4),
    "sim.hardware.thigh_tilt_deg": (-3, 3),
    "sim.hardware.shank_tilt_deg": (-3, 3),
    "sim.hardware.mass_error": (-0.1, 0.1),
}


def wearer_at(shares: list[float]) -> dict[str, Any]:
    """The changes to a rig that put each of `RANGES` at its share, from 0 to 1."""
    return {
        key: round(low + share * (high - low), 2)
        for (key, (low, high)), share in zip(RANGES.items(), shares, strict=True)
    }


def draw_wearer(random: Random) -> dict[str, Any]:
    return wearer_at([random.random() for _ in RANGES]) | {"sim.seed": random.randrange(10**6)}
