"""The Open-Source Leg v2 on moteus controllers."""

from functools import partial

from myostride.config.rig import Rig
from myostride.devices.leg.moteus_bus import MoteusBus
from myostride.devices.leg.moteus_config import MoteusOptions, check_config
from myostride.devices.leg.osl import OslLeg


class MoteusLeg(OslLeg):
    """Each controller renders the impedance itself, and holds its joint if the host dies."""

    Options = MoteusOptions
    silence_advice = "check the battery and the CAN cable"
    measures_case = False

    def __init__(self, rig: Rig, options: MoteusOptions) -> None:
        name = f"moteus leg at {options.port}"
        super().__init__(rig, options, name, {"knee": options.knee, "ankle": options.ankle})
        self._options = options

    def connect(self) -> MoteusBus:
        check = partial(check_config, self._options, self.rig.wearer.mass_kg)
        return MoteusBus(self._options, self.leg.joints, check)
