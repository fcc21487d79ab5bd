"""What a wearer's recording shows. It is worked out once, and kept in `results/`."""

from array import array
from pathlib import Path
from typing import Literal

import numpy as np

from myostride.analysis.gait.level_walk import LevelWalk, WalkRows, level_walk
from myostride.config.profile_files import load_json
from myostride.errors import InputError
from myostride.messages.safety import SafetyState, SafetyStatus
from myostride.modes import Mode
from myostride.pipeline import topics as t
from myostride.pipeline.graph_bag import GraphBag
from myostride.pipeline.setup import Setup
from myostride.protocols.folder import WearerFolder
from myostride.settings import Settings, validate
from myostride.storage import write_atomically

_READ = (t.LEG_STATE, t.GAIT, t.GAIT_ESTIMATE, t.EVENTS, t.SAFETY_STATUS)
_ORDERLY_STOP = "shutting down"


class BagResult(Settings):
    """It can be deleted at any time, and is then worked out again."""

    format_version: Literal[1] = 1
    code: str
    """The wearer for whom it was worked out."""
    size: int
    """Of the bag when it was read, in bytes."""
    problem: str = ""
    """Why the bag is of no use for this wearer. Nothing else is then known."""
    damage: str = ""
    duration_s: float = 0.0
    simulated: bool = False
    controller: str = ""
    labels: tuple[tuple[str, float], ...] = ()
    """Each label in turn, with its seconds."""
    stops: tuple[str, ...] = ()
    """The reason for each stop of the leg."""
    walk: LevelWalk | None = None

    @property
    def has_modes(self) -> bool:
        """Whether a decoder of modes can be trained on it."""
        return bool(self.labels) and all(label in list(Mode) for label, _ in self.labels)

    @property
    def labelled(self) -> str:
        return ", ".join(dict.fromkeys(label.replace("_", " ") for label, _ in self.labels))


def stored_result(folder: WearerFolder, bag: Path) -> BagResult | None:
    """None if it has yet to be worked out, or the bag has changed since."""
    path = folder.result_path(bag.name)
    try:
        result = validate(BagResult, load_json(folder.own(path), "a result"), str(path))
    except InputError:
        return None
    return result if (result.code, result.size) == (folder.code, bag_size(bag)) else None


def result_of(folder: WearerFolder, bag: Path) -> BagResult:
    if (result := stored_result(folder, bag)) is None:
        size = bag_size(bag)
        try:
            result = _measure(bag, folder.code, size)
        except InputError as error:
            result = BagResult(
                code=folder.code, size=size, problem=str(error).removeprefix(f"{bag}: ")
            )
        write_atomically(folder.result_path(bag.name), result.model_dump_json())
    return result


def own_bag(path: Path, code: str) -> GraphBag:
    """The bag at `path`, or an InputError if it says that it is another wearer's."""
    bag = GraphBag(path)
    if (owner := bag.setup.wearer) not in ("", code):
        raise InputError(f"{path}: was recorded of {owner}; move it to where it belongs")
    return bag


def bag_size(bag: Path) -> int:
    return sum(file.stat().st_size for file in bag.glob("*.mcap"))


def _measure(path: Path, code: str, size: int) -> BagResult:
    from myostride.recordings.reader import read_recording  # slow to import

    bag, row_of, rows = own_bag(path, code), WalkRows(), array("d")
    controllers, stops, state = {}, [], ""
    for topic, _, message in bag.messages(_READ):
        rows.extend(row_of(message) or ())
        if topic is t.GAIT:
            controllers[getattr(message, "controller", "")] = True
        elif isinstance(message, SafetyStatus):
            is_new = message.state == SafetyState.STOPPED and state not in ("", message.state)
            stops += [message.reason] * (is_new and message.reason != _ORDERLY_STOP)
            state = message.state
    recording, setup = read_recording(path), bag.setup
    return BagResult(
        code=code,
        size=size,
        damage=bag.file.damage or "",
        duration_s=recording.duration_s,
        simulated=setup.rig.is_simulated,
        controller=", ".join(controllers),
        labels=tuple((each.label, each.end_s - each.start_s) for each in recording.labels),
        stops=tuple(stops),
        walk=_walk(rows, setup),
    )


def _walk(rows: "array[float]", setup: Setup) -> LevelWalk | None:
    leg, wearer = setup.rig.leg, setup.rig.wearer
    return level_walk(np.reshape(rows, (-1, 7)), leg.rate_hz, wearer, 0) if leg else None
