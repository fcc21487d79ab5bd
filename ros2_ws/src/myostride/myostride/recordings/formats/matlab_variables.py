"""The variables of a MATLAB or HDF5 file, flattened to dotted names."""

import struct
import warnings
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myostride.errors import InputError, require
from myostride.input_limits import MAX_CHANNELS, MAX_FILE_BYTES, MAX_NESTING, check_shape
from myostride.recordings.unpacked import inflated_bytes
from myostride.text import decoded

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_COMPRESSED, _OBJECT = 15, 17
"""The type of an element of a version 5 file, and the class of an array."""
_MOST_VARIABLES = 10 * MAX_CHANNELS


@dataclass
class Variables:
    """Real arrays without their axes of length one, lists of text, and what is neither."""

    path: Path
    skip: tuple[str, ...] = ()
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)
    texts: dict[str, list[str]] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)
    objects: list[str] = field(default_factory=list)
    """Such as tables and strings, whose storage MathWorks does not document."""
    _visited: int = 0
    _values: int = 0

    def add(self, name: str, value: Any, depth: int = 0) -> None:
        """Take in what scipy read."""
        self._visit(name, depth)
        if isinstance(value, dict):
            for key, inner in value.items():
                if not key.startswith("__"):
                    self.add(f"{name}.{key}" if name else key, inner, depth + 1)
            return
        if _is_object(value):
            self.objects.append(name)
            return
        if hasattr(value, "_fieldnames"):
            self.add(name, {key: getattr(value, key) for key in value._fieldnames}, depth)
            return
        array = np.empty(len(value), object) if isinstance(value, list) else np.asarray(value)
        if isinstance(value, list):
            for index, item in enumerate(value):
                array[index] = item
        if array.dtype.kind in "fiub":
            self._count(name, array.size)
            plain = array.astype(np.uint8) if array.dtype.kind == "b" else array
            self.arrays[name] = np.squeeze(plain)
        elif array.size and all(isinstance(item, str) for item in array.flat):
            self.texts[name] = [str(item).strip() for item in array.flat]
        elif array.dtype.kind == "O" and array.ndim:
            for index, item in enumerate(array.flat):
                self.add(f"{name}_{index + 1}", item, depth + 1)
        elif array.size:
            self.unread.append(name)

    def add_hdf5(self, name: str, node: Any, depth: int = 0) -> None:
        """Take in an HDF5 group or data set, as MATLAB 7.3 or anything else wrote it."""
        self._visit(name, depth)
        prefix = f"{name}." if name else ""
        if hasattr(node, "keys") and node.attrs.get("MATLAB_class", b"struct") != b"struct":
            (self.unread if "MATLAB_sparse" in node.attrs else self.objects).append(name)
        elif hasattr(node, "keys"):
            for key in node:
                if not key.startswith("#") and key not in self.skip and _is_inside(node, key):
                    self.add_hdf5(prefix + key, node[key], depth + 1)
        elif node.attrs.get("MATLAB_object_decode"):
            self.objects.append(name)
        elif node.external or node.is_virtual:
            self.unread.append(name)
        elif not node.attrs.get("MATLAB_empty"):
            check_shape(f"{self.path}: {name}", 0, self._values + (node.size or 0))
            self._add_data_set(name, node, depth)
        for key, value in node.attrs.items():
            array = np.asarray(value)
            small = array.size == 1 or (array.dtype.kind in "OSU" and array.size <= MAX_CHANNELS)
            if small and not key.startswith(("MATLAB_", "H5")):
                self.add(prefix + key, _decoded(array), depth + 1)

    def _add_data_set(self, name: str, node: Any, depth: int) -> None:
        array = np.asarray(node[()])
        if node.attrs.get("MATLAB_class") == b"char" and array.ndim > 2:
            self.unread.append(name)
        elif node.attrs.get("MATLAB_class") == b"char":
            self.texts[name] = ["".join(map(chr, row)).strip() for row in np.atleast_2d(array.T)]
        elif array.dtype.names and "imag" not in array.dtype.names:
            self.add(name, {key: _decoded(array[key]) for key in array.dtype.names}, depth)
        elif array.dtype.metadata and "ref" in array.dtype.metadata:
            parts = [f"{name}_{index + 1}" for index in range(array.size)]
            for part, reference in zip(parts, array.flat, strict=True):
                self.add_hdf5(part, node.file[reference], depth + 1)
            if all(part in self.texts for part in parts):
                self.texts[name] = ["".join(self.texts.pop(part)) for part in parts]
        else:
            self.add(name, _decoded(array.T if "MATLAB_class" in node.attrs else array), depth)

    def _visit(self, name: str, depth: int) -> None:
        self._visited += 1
        if depth > MAX_NESTING:
            raise InputError(
                f"{self.path}: {name[:80]}: nested over the limit of {MAX_NESTING} levels"
            )
        if self._visited > _MOST_VARIABLES:
            raise InputError(f"{self.path}: over the limit of {_MOST_VARIABLES} variables")

    def _count(self, name: str, values: int) -> None:
        self._values += values
        check_shape(f"{self.path}: {name}", 0, self._values)


def load_variables(path: Path, skip: tuple[str, ...] = ()) -> Variables:
    """Read a MATLAB file of any version, or an HDF5 file but for the groups in `skip`."""
    variables = Variables(path, skip)
    with path.open("rb") as file:
        start = file.read(520)
    if HDF5_MAGIC in (start[:8], start[512:]):
        with require("h5py", "formats").File(path, "r") as root:
            variables.add_hdf5("", root)
        return variables
    from scipy.io import loadmat

    variables.objects += _objects_within_limits(path)
    with warnings.catch_warnings(action="ignore"):
        loaded = loadmat(path, squeeze_me=True, struct_as_record=False)
    variables.add("", {name: v for name, v in loaded.items() if not _is_object(v)})
    return variables


def _objects_within_limits(path: Path) -> list[str]:
    """The names of the objects, which scipy loses. Refuses a file that unpacks to too much."""
    names, room = [], MAX_FILE_BYTES
    with path.open("rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(128)[126:])  # Version 4 has neither.
        while order and len(tag := file.read(8)) == 8:
            (kind, length), start = struct.unpack(f"{order}II", tag), file.tell()
            head = tag + file.read(min(length, 512))
            if kind == _COMPRESSED:
                head = zlib.decompressobj().decompress(head[8:], 512)
                file.seek(start)
                room -= inflated_bytes(path, file, length, room)
            if len(head) >= 32 and struct.unpack_from(f"{order}I", head, 16)[0] & 0xFF == _OBJECT:
                short, size = struct.unpack_from(f"{order}II", head, 24)
                name = head[28:][: short >> 16] if short >> 16 else head[32:][:size]
                names.append(decoded(name))
            if not length or len(names) > _MOST_VARIABLES:
                break
            file.seek(start + length)
    return names


def _is_object(value: Any) -> bool:
    return type(value).__name__ == "MatlabOpaque"


def _is_inside(group: Any, key: str) -> bool:
    """Whether `key` is stored in this file; a link may lead to any other."""
    return type(group.get(key, getlink=True)).__name__ == "HardLink"


def _decoded(array: NDArray[Any]) -> NDArray[Any]:
    if array.size and all(isinstance(item, bytes) for item in array.flat):
        return np.array([item.decode(errors="replace") for item in array.flat])
    return array
