"""The stuff of a model: frozen records whose arrays are nested lists in a file."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]


class Trained(BaseModel):
    """Base of the parts of a model."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.model_dump() == other.model_dump()


def _parsed(value: object) -> Floats:
    try:
        array = np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise ValueError("must be a rectangular array of numbers") from None
    if array.ndim == 0 or array.size == 0 or not np.isfinite(array).all():
        raise ValueError("must be an array of finite numbers")
    array.flags.writeable = False
    return array


StoredArray = Annotated[
    Floats, PlainValidator(_parsed), PlainSerializer(lambda array: array.tolist())
]


def check_shape(name: str, array: Floats, *shape: int) -> None:
    """Raise a ValueError, which validation reports by key, unless `array` has `shape`."""
    if array.shape != shape:
        raise ValueError(f"{name} has the shape {array.shape}, where {shape} is needed")
