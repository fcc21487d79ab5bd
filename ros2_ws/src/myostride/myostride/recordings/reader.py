"""The one way in: any recording, recognised by its content."""

import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from myostride import input_limits
from myostride.errors import InputError, MyostrideError
from myostride.recordings.bags.bag_contents import CONTENTS
from myostride.recordings.bags.bag_files import is_storage, storage_files
from myostride.recordings.formats import (
    acq,
    biometrics,
    c3d,
    delimited,
    delsys,
    edf,
    hugadb,
    matlab,
    open_ephys,
    openbci,
    opensignals,
    opensim,
    parquet,
    unread,
    vendor_text,
    vicon,
    wfdb,
    xdf,
)
from myostride.recordings.formats.matlab_variables import HDF5_MAGIC
from myostride.recordings.meaning.loads import with_vertical_loads
from myostride.recordings.meaning.mapping import ChannelMap, apply_mapping, listed, mapped
from myostride.recordings.model import Channel, Recording
from myostride.recordings.unpacked import is_workbook, plain_file
from myostride.text import first_bytes, opening

_READERS: dict[str, Callable[[Path, ChannelMap], Recording]] = {
    "Biometrics": biometrics.read,
    "Biopac AcqKnowledge": acq.read,
    "C3D": c3d.read,
    "Delsys": delsys.read,
    "delimited text": delimited.read,
    "EDF": edf.read,
    "HuGaDB": hugadb.read_hugadb,
    "MATLAB": matlab.read,
    "HDF5": opensignals.read_hdf5,
    "OpenBCI": openbci.read,
    "Open Ephys": open_ephys.read,
    "OpenSignals": opensignals.read,
    "OpenSim": opensim.read,
    "Parquet": parquet.read,
    "Vicon Nexus text": vicon.read,
    "WFDB": wfdb.read,
    "XDF": xdf.read,
    **{layout.name: layout.read for layout in vendor_text.LAYOUTS},
}
_BAG = "a ROS bag"
_BY_FIRST_BYTES = {
    rb"\x89MCAP|SQLite format 3|#ROSBAG V": _BAG,
    rb"MATLAB \d": "MATLAB",
    re.escape(HDF5_MAGIC): "HDF5",
    rb"XDF:": "XDF",
    rb"PAR1[\x00-\x1f]": "Parquet",
    rb"(0 {7}|\xffBIOSEMI).{160}\d\d\D\d\d\D..\d\d\D\d\d\D\d\d": "EDF",
    rb"[\x01-\x08]\x50": "C3D",
}
_BY_FIRST_LINES = {
    opensim.SIGNATURE: "OpenSim",
    biometrics.SIGNATURE: "Biometrics",
    delsys.SIGNATURE: "Delsys",
    openbci.SIGNATURE: "OpenBCI",
    opensignals.SIGNATURE: "OpenSignals",
    hugadb.SIGNATURE: "HuGaDB",
    vicon.SIGNATURE: "Vicon Nexus text",
    **{layout.signature: layout.name for layout in vendor_text.LAYOUTS},
}
_BY_ENDING = {
    ".mat": "MATLAB",
    ".c3d": "C3D",
    ".edf": "EDF",
    ".bdf": "EDF",
    ".xdf": "XDF",
    ".acq": "Biopac AcqKnowledge",
    ".parquet": "Parquet",
    wfdb.HEADER: "WFDB",
}
"""For files whose first bytes do not tell, or are damaged."""

Source = Path | str | Recording
"""A file or folder, or a recording that has been read."""


def read_recording(
    path: Source,
    mapping: ChannelMap | None = None,
    keep: Callable[[Channel], bool] | None = None,
) -> Recording:
    """Read a file or folder of any supported format. Every channel has a rate.

    `keep` chooses channels by their info, role and side. A bag asks it before it reads the
    values, and skips the topics that nothing is wanted from. A recording is taken as its file
    would be: `mapping` and `keep` are applied to it.
    """
    if isinstance(path, Recording):
        recording, path = _chosen(path, mapping or ChannelMap(), keep), path.path
    else:
        recording = survey_recording(path, mapping, keep)
    unknown = [c.info.name for c in recording.channels if math.isnan(c.info.rate_hz)]
    if unknown:
        raise InputError(
            f"{path}: the file gives no sampling rate for {listed(unknown, 3)}; "
            "pass --rate HZ, or name the time and its unit in a mapping file"
        )
    return recording


def survey_recording(
    path: Path | str,
    mapping: ChannelMap | None = None,
    keep: Callable[[Channel], bool] | None = None,
) -> Recording:
    """As `read_recording`, but a rate that neither file nor mapping gives is NaN."""
    path, mapping = Path(path), mapping or ChannelMap()
    try:
        with plain_file(path, input_limits.MAX_FILE_BYTES, mapping.sheet) as (plain, notes):
            recording = _read(plain, mapping, keep)
    except InputError:
        if path.is_file():
            unread.name_if_known(path)
        raise
    if recording.format == "delimited text" and is_workbook(path):
        recording = replace(recording, format="workbook")
    notes = tuple(f"{note[:-1]}; --sheet chooses another." for note in notes)
    recording = _checked(replace(recording, path=path, notes=(*notes, *recording.notes)))
    if CONTENTS not in recording.attachments:  # A converted bag keeps the roles that it was given.
        recording = with_vertical_loads(recording)
    return _chosen(recording, mapping, keep)


def _read(path: Path, mapping: ChannelMap, keep: Callable[[Channel], bool] | None) -> Recording:
    name = _format_of(path)

    def wanted(channel: Channel) -> bool:
        rule = mapping.rule_for(channel.info.name)
        return not rule.skip and (keep is None or keep(mapped(channel, rule, mapping)))

    try:
        with np.errstate(all="ignore"):  # Any bytes may stand for a number.
            if name == _BAG:
                from myostride.recordings.formats.bags import read_bag

                recording = read_bag(path, mapping, wanted)
            else:
                recording = _READERS[name](path, mapping)
    except MyostrideError:
        raise
    except Exception as error:
        # The libraries behind the formats raise anything at all when a file is damaged.
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path}: damaged, or not {name}: {cause}") from error
    return recording


def _chosen(
    recording: Recording, mapping: ChannelMap, keep: Callable[[Channel], bool] | None
) -> Recording:
    recording = apply_mapping(recording, mapping)
    return replace(recording, channels=tuple(filter(keep, recording.channels)))


def _format_of(path: Path) -> str:
    if (
        is_storage(path)
        or (path if path.name == "metadata.yaml" else path / "metadata.yaml").is_file()
    ):
        return _BAG
    if path.is_dir() and storage_files(path):
        return _BAG
    if path.is_dir() or path.name in (open_ephys.STRUCTURE, open_ephys.SAMPLES):
        return "Open Ephys"
    input_limits.check_size(path, input_limits.MAX_FILE_BYTES)
    start = first_bytes(path)
    if not start:
        raise InputError(f"{path}: the file is empty")
    if path.suffix.lower() == ".dat" and path.with_suffix(wfdb.HEADER).is_file():
        return "WFDB"
    for magic, name in _BY_FIRST_BYTES.items():
        if re.match(magic, start, re.DOTALL):
            return name
    for ending, name in _BY_ENDING.items():
        if path.name.lower().endswith(ending):
            return name
    # Without long runs of blank lines or cells, over which a pattern would start again and again.
    text = re.sub(r"\W{20,}", _shortened, opening(path))
    for pattern, name in _BY_FIRST_LINES.items():
        if re.search(pattern, text, re.IGNORECASE | re.MULTILINE):
            return name
    return "OpenSim" if path.suffix.lower() in (".sto", ".mot") else "delimited text"


def _shortened(run: re.Match[str]) -> str:
    return run[0][:4] + "\n" * ("\n" in run[0]) + run[0].rpartition("\n")[2][-4:]


def _checked(recording: Recording) -> Recording:
    """`recording` with names that are printable and unique, and rates that can be true."""
    input_limits.check_shape(recording.path, len(recording.channels))
    names = [
        "".join(filter(str.isprintable, " ".join(c.info.name.split()))) for c in recording.channels
    ]
    taken: set[str] = set()
    copies: Counter[str] = Counter()
    channels = []
    for index, (channel, given) in enumerate(zip(recording.channels, names, strict=True)):
        name = base = given or f"channel_{index + 1}"
        while name in taken:
            copies[base] += 1
            name = f"{base}_{copies[base] + 1}"
        taken.add(name)
        rate_hz = channel.info.rate_hz
        if rate_hz < input_limits.MIN_RATE_HZ or rate_hz > input_limits.MAX_RATE_HZ:
            raise InputError(f"{recording.path}: {name}: {rate_hz:g} Hz cannot be a sampling rate")
        channels.append(replace(channel, info=replace(channel.info, name=name)))
    return replace(recording, channels=tuple(channels))
