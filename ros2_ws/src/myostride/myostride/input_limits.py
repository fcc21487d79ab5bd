"""The largest inputs that are read. Each is well above real use, and is checked early."""

from pathlib import Path

from myostride.errors import InputError

MIB = 2**20
MAX_SMALL_FILE_BYTES = 32 * MIB
"""Settings, labels, questionnaires and the header files of recordings."""
MAX_FILE_BYTES = 4096 * MIB
"""A recording that is read into memory; bags and Open Ephys data are not."""
MAX_LINE_CHARACTERS = 1_000_000
MAX_HEADER_LINES = 20_000
MAX_CHANNELS = 4096
MAX_VALUES = 500_000_000
"""Samples of all channels together, gaps included, that are held in memory."""
MAX_GAP_SAMPLES = 10_000_000
"""Missing samples of one channel that are filled with NaN."""
MAX_GAP_VALUES = 100_000_000
"""The same for all columns of a table together, which are held in memory."""
MAX_NESTING = 16
MIN_RATE_HZ = 1e-4
MAX_RATE_HZ = 1e7


def check_size(path: Path, limit: int) -> None:
    """Refuse anything but an ordinary file of at most `limit` bytes."""
    try:
        size = path.stat().st_size
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from error
    if not path.is_file():
        what = "a folder" if path.is_dir() else "a pipe or device"
        raise InputError(f"{path}: cannot read: it is {what}, not a file")
    if size > limit:
        raise InputError(f"{path}: {size / MIB:.0f} MiB is over the limit of {limit // MIB} MiB")


def check_shape(source: Path | str, channels: int, values: int = 0) -> None:
    """Refuse too many channels, or too many samples in all."""
    if channels > MAX_CHANNELS:
        raise InputError(f"{source}: {channels} channels are over the limit of {MAX_CHANNELS}")
    if values > MAX_VALUES:
        raise InputError(f"{source}: {values} values are over the limit of {MAX_VALUES}")
