"""The Open-Source Leg v2 on moteus controllers."""

from myostride.config.rig import Rig
from myostride.devices.leg.fdcanusb import FdcanusbPort, MoteusPort
from myostride.devices.leg.moteus_bus import MoteusBus
from myostride.devices.leg.moteus_config import MoteusOptions
from myostride.devices.leg.moteus_ports import Pi3HatPort, PythonCanPort
from myostride.devices.leg.osl import OslLeg
from myostride.errors import require
from myostride.hardware import Joint


class MoteusLeg(OslLeg):
    """Each controller renders the impedance itself, and holds its joint if the host dies."""

    Options = MoteusOptions
    silence_advice = "check the battery and the CAN cable"
    measures_case = False

    def __init__(self, rig: Rig, options: MoteusOptions) -> None:
        place = options.port or (options.can.channel if options.can else "the pi3hat")
        motors = {"knee": options.knee, "ankle": options.ankle}
        super().__init__(rig, options, f"moteus leg at {place}", motors)  # type: ignore[arg-type]
        self._options = options
        self._configs: dict[Joint, dict[str, float]] = {}

    def open(self) -> None:
        if not self.is_open:
            self._configs = {}
        super().open()

    def connect(self, joints: tuple[Joint, ...]) -> MoteusBus:
        require("moteus", "moteus")
        mass_kg = self.rig.wearer.mass_kg
        return MoteusBus(self._port(joints), self._options, joints, mass_kg, self._configs)

    def _port(self, joints: tuple[Joint, ...]) -> MoteusPort:
        options = self._options
        if options.port:
            return FdcanusbPort(options.port, options.baud)
        if options.can:
            return PythonCanPort(options.can)
        return Pi3HatPort({options.motor(j).id: getattr(options.pi3hat, j) for j in joints})
