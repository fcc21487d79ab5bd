"""Reading and writing trained decoders. A model file is JSON, and never holds code."""

import json
from pathlib import Path

from myostride.decoding.model import Model
from myostride.errors import InputError
from myostride.settings import validate
from myostride.storage import write_atomically

_FORMAT_VERSIONS = (1, 2)


def model_to_bytes(model: Model) -> bytes:
    """The content of `model`'s file, in the format version that it has."""
    return model.model_dump_json(exclude_unset=model.format_version == 1).encode()


def model_from_bytes(data: bytes, source: str) -> Model:
    """The model that `data` holds. Errors name `source`."""
    try:
        content = json.loads(data)
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or not {"format_version", "modes"} <= content.keys():
        raise InputError(f"{source}: not a model, or cut short; `myostride train` writes one")
    if content["format_version"] not in _FORMAT_VERSIONS:
        raise InputError(
            f"{source}: the model has format version {content['format_version']!r}, and this "
            f"myostride reads up to {_FORMAT_VERSIONS[-1]}; train it again, or update myostride"
        )
    return validate(Model, content, source)


def load_model(path: Path) -> Model:
    """Read the model in the file `path`."""
    try:
        return model_from_bytes(path.read_bytes(), str(path))
    except OSError as error:
        raise InputError(f"{path}: cannot read the model: {error.strerror}") from error


def save_model(model: Model, path: Path) -> None:
    """Write `model` to the file `path`, in one step."""
    write_atomically(path, model_to_bytes(model))
