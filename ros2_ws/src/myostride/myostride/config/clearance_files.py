"""The clearance record on disk."""

import json
from pathlib import Path

from myostride.errors import InputError
from myostride.safety.clearance import ClearanceRecord
from myostride.settings import validate
from myostride.storage import write_atomically
from myostride.text import read_text


def load_clearance(path: Path) -> ClearanceRecord:
    """The record at `path`; an empty one if there is no file yet."""
    if not path.exists():
        return ClearanceRecord()
    try:
        data = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not a clearance record: {error}") from None
    return validate(ClearanceRecord, data, str(path))


def save_clearance(path: Path, record: ClearanceRecord) -> None:
    write_atomically(path, record.model_dump_json(indent=2) + "\n")
