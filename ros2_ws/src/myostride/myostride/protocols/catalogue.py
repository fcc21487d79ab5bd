"""Every guided procedure, in the order of a fitting."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from myostride.config.rig import Rig
from myostride.protocols import (
    band_fitting,
    band_training,
    imu_mounting,
    matching,
    muscle_fitting,
    walking_study,
)
from myostride.protocols.guide import Guide, Steps
from myostride.protocols.screen import Outcome


@dataclass(frozen=True)
class Procedure:
    """A procedure, as a menu lists it."""

    group: Literal["fitting", "training", "study"]
    title: str
    purpose: str
    steps: Callable[[Guide], Steps[Outcome]]
    needs: tuple[Literal["emg", "band", "leg"], ...] = ()
    section: str | None = None
    """The section of ProtocolSettings that matters most to it."""
    on_foot: bool = False
    """It is done walking. No other may run while the wearer walks."""
    asks_if_armed: bool = True

    def lacks(self, rig: Rig) -> str:
        """Why it cannot be run on `rig`, or nothing."""
        for device in self.needs:
            if getattr(rig, device) is None:
                return f"the rig has no {device} section"
        if "band" in self.needs and (reason := rig.feedback.lacks(rig.emg, rig.leg)):
            return f"the feedback is idle, as {reason}; set feedback.encoder to none"
        return ""


PROCEDURES = {
    "wearer": Procedure(
        "fitting",
        "Side and amputation level",
        "Sets which way round the band shows flexion and extension.",
        band_fitting.describe_wearer,
        asks_if_armed=False,
    ),
    "electrodes": Procedure(
        "fitting",
        "Choice of electrodes",
        "Finds the pair that best tells flexion from extension, and calibrates it.",
        muscle_fitting.choose_electrodes,
        ("emg",),
        "calibration",
    ),
    "mvc": Procedure(
        "fitting",
        "Rest and MVC",
        "A long rest, then the mean of full efforts (Moreira et al.).",
        muscle_fitting.calibrate_by_means,
        ("emg",),
        "calibration",
    ),
    "mvc_postures": Procedure(
        "fitting",
        "Rest and MVC, sitting and standing",
        "The lowest and highest levels in efforts of 80 % (Tilleman 2023).",
        muscle_fitting.calibrate_by_extremes,
        ("emg",),
        "calibration",
    ),
    "imu": Procedure(
        "fitting",
        "Mounting of the IMUs",
        "Measures how each is tilted while the wearer stands. It counts from the next start.",
        imu_mounting.measure_mounting,
        ("leg",),
        "mounting",
    ),
    "walk_peak": Procedure(
        "fitting",
        "EMGmax from walking",
        "The mean peak of a stride, which scales the knee's torque (Hunt et al. 2021).",
        muscle_fitting.measure_walk_peak,
        ("emg",),
        "calibration",
        on_foot=True,
    ),
    "balance": Procedure(
        "fitting",
        "Effort balancing",
        "Moves the thresholds until both directions feel equally hard (Moreira et al.).",
        matching.balance_effort,
        ("emg",),
        "balance",
    ),
    "perception": Procedure(
        "fitting",
        "Perception thresholds",
        "Finds the shortest pulse that is clearly felt at each level (Tilleman 2023).",
        band_fitting.find_thresholds,
        ("band",),
        "band",
    ),
    "leak": Procedure(
        "fitting",
        "Leak measurement",
        "Measures how far, and for how long, each pulse disturbs the EMG.",
        band_fitting.measure_leak,
        ("emg", "band"),
        "band",
    ),
    "familiarisation": Procedure(
        "training",
        "Familiarisation",
        "Shows the nine levels in order (Tilleman 2023).",
        band_training.familiarise,
        ("band",),
        "band",
    ),
    "reinforcement": Procedure(
        "training",
        "Reinforcement",
        "The wearer names shuffled levels, and is corrected (Tilleman 2023).",
        band_training.reinforce,
        ("band",),
        "band",
    ),
    "validation": Procedure(
        "training",
        "Blind validation",
        "The same without corrections, against the pass marks (Tilleman 2023).",
        band_training.validate_blind,
        ("band",),
        "band",
    ),
    "practice": Procedure(
        "training",
        "Virtual leg practice",
        "Moving the virtual leg freely: by sight, then with vibration (Moreira et al.).",
        matching.practise,
        ("emg",),
        "matching",
    ),
    "matching": Procedure(
        "study",
        "Matching task",
        "Putting the virtual leg where a vibration says, in nine tasks (Moreira et al.).",
        matching.run_matching,
        ("emg", "band"),
        "matching",
    ),
    "walking": Procedure(
        "study",
        "Walking study",
        "Four blocks of level and slope walking, with questionnaires (Tilleman 2023).",
        walking_study.run_walking_study,
        ("emg", "band", "leg"),
        "walking",
        on_foot=True,
    ),
}
