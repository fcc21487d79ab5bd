"""WFDB records, as on PhysioNet: a header (.hea) and the files of samples that it names."""

from pathlib import Path
from typing import Any

from myostride.errors import InputError, require
from myostride.input_limits import MAX_SMALL_FILE_BYTES, check_shape, check_size
from myostride.recordings.meaning.guess import guess_channel
from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.model import Recording

HEADER = ".hea"


def read(path: Path, mapping: ChannelMap) -> Recording:
    """Read the record that `path` is the header or the samples of. Annotations are left out."""
    wfdb = require("wfdb", "wfdb")
    check_size(path.with_suffix(HEADER), MAX_SMALL_FILE_BYTES)
    name = str(path.absolute().with_suffix(""))  # wfdb would fetch a name that looks like a URL.
    try:
        head = wfdb.rdheader(name, rd_segments=True)
        parts = [part for part in getattr(head, "segments", None) or [head] if part]
        each = max(sum(part.samps_per_frame or [0]) for part in parts)
        frames = head.sig_len or max((_most_samples(path, part) for part in parts), default=0)
        skew = max((skew or 0 for part in parts for skew in part.skew or ()), default=0)
        check_shape(path, head.n_sig, (frames * each if head.sig_len else frames) + skew * each)
        if not head.n_sig or not frames:
            raise InputError(f"{path}: this WFDB header describes no samples")
        record = wfdb.rdrecord(name, smooth_frames=False)
    except FileNotFoundError as error:
        absent = Path(error.filename or "").name
        raise InputError(f"{path}: the WFDB record needs {absent} beside it") from None
    described = record.sig_name, record.e_p_signal, record.samps_per_frame, record.units
    channels = tuple(
        guess_channel(signal or "", values, record.fs * each, "" if unit == "NU" else unit or "")
        for signal, values, each, unit in zip(*described, strict=True)
    )
    return Recording(path, "WFDB", channels)


def _most_samples(path: Path, part: Any) -> int:
    """For a header that states no length. No such format has samples smaller than a byte."""
    return sum(path.with_name(name).stat().st_size for name in set(part.file_name or ()) - {"~"})
