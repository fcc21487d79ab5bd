"""How quick and how steady each envelope is on real EMG, and what artefacts do to it.

MYOSTRIDE_DATA=... python benchmarks/amplitude.py
"""

import os
import sys
from pathlib import Path

import numpy as np

from myostride.signal.settings import PreprocessingSettings
from myostride.sim.artefacts import ARTEFACTS

sys.path.insert(0, str(Path(__file__).parents[1] / "ros2_ws/src/myostride/test"))
from amplitude_support import biopatrec_contractions, figures_of, kicks, uci_contractions

CHAINS = ("fast", "standard")


def main() -> None:
    data = Path(os.environ["MYOSTRIDE_DATA"])
    sets = [("biopatrec-leg", hz, biopatrec_contractions(data, hz)) for hz in (2000, 1000)]
    print(f"{'':50} onset  release  ripple  tracking")
    for name, rate_hz, found in (*sets, ("uci-lower-limb", 1000, uci_contractions(data))):
        people = len({contraction.person for contraction in found})
        for chain in CHAINS:
            f = figures_of(found, rate_hz, PreprocessingSettings(chain=chain))
            title = f"{name}, {rate_hz} Hz, {len(found)} of {people} people, {chain}"
            print(f"{title:50} {f[0]:3.0f} ms {f[1]:4.0f} ms {f[2]:7.1%} {f[3]:8.1%}")
    print("Added to the activation in walking: median, 95th percentile and most")
    for name in ARTEFACTS:
        for chain in CHAINS:
            found = kicks(data, name, chain, seconds=40)
            peak, area = np.percentile(found, (50, 95, 100), axis=0).T
            print(f"{len(found)} {name:8} {chain:9} peak {peak.round(2)}, ms at MVC {area.round()}")


if __name__ == "__main__":
    main()
