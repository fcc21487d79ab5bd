"""Simulates a clinician who keeps stepping a controller's settings while the wearer moves."""

from random import Random

from myostride.campaign.witness import Witness
from myostride.config.rig import Rig
from myostride.control.tunables import tunables_of
from myostride.pipeline import graph
from myostride.pipeline.setup import Setup
from myostride.pipeline.tuning import Tuning, tune
from myostride.sim.harm import Harm

_PAUSE_S = (0.6, 1.5)


def tuned_walk(rig: Rig, random: Random) -> list[Harm]:
    """The harms of the rig's scenario, begun with each tunable setting at one end of its range."""
    tunables = tunables_of(rig.control.controller)
    values = {each.key: random.choice((each.low, each.high)) for each in tunables}
    setup = Setup(rig.changed(values))
    witness = Witness(setup.rig)
    with witness.loop as loop:
        while not loop.finished:
            witness.run(random.uniform(*_PAUSE_S))
            chosen = random.choice(tunables)
            key = chosen.key
            values[key] = chosen.stepped(values[key], up=random.random() < 0.5)
            spec = graph.ANKLE_IMPEDANCE if key.startswith("ankle") else graph.GAIT_CONTROLLER
            stage = loop.runners[spec.name].stage
            setup = tune(spec, stage, setup, Tuning(changes={key: values[key]}))
    return witness.score.harms
