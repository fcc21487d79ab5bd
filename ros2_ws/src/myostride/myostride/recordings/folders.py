"""The recordings in a folder."""

from collections.abc import Collection, Iterable
from pathlib import Path

from myostride.errors import InputError
from myostride.recordings.bags.bag_files import storage_files
from myostride.recordings.formats import open_ephys, wfdb

_NO_RECORDINGS = {".html", ".jpg", ".json", ".log", ".md", ".pdf", ".png", ".py", ".yaml", ".yml"}
_NOTES = ("readme", "notes", "license", "licence", "thumbs.db", "desktop.ini")


def recordings_at(path: Path, but: Collection[Path] = ()) -> list[Path]:
    """`path` itself, unless it is a folder that holds recordings; then those, at any depth.

    Hidden files, notes, pictures, pages and settings are passed over, as are the files in `but`.
    """
    if not (found := _found(path, {other.resolve() for other in but})):
        raise InputError(f"{path}: this folder holds no recordings")
    return found


def unfolded(paths: Iterable[Path]) -> list[Path]:
    """`paths`, with each folder of recordings replaced by them. Its reader judges any other."""
    return [found for path in paths for found in _found(path, set()) or [path]]


def _found(path: Path, seen: set[Path]) -> list[Path]:
    if not path.is_dir() or _is_one_recording(path):
        return [path]
    seen.add(path.resolve())  # a link may lead back here
    try:
        inside = sorted(path.iterdir())
    except OSError as error:
        raise InputError(f"{path}: cannot read the folder: {error.strerror}") from error
    wanted = (each for each in inside if _may_be_one(each) and each.resolve() not in seen)
    return [recording for each in wanted for recording in _found(each, seen)]


def _is_one_recording(folder: Path) -> bool:
    if (folder / "metadata.yaml").is_file() or storage_files(folder):
        return True
    return len(list(folder.rglob(open_ephys.STRUCTURE))) == 1


def _may_be_one(path: Path) -> bool:
    name, ending = path.name.lower(), path.suffix.lower()
    if name.startswith((".", "~$", "__")):
        return False
    has_a_header = ending == ".dat" and path.with_suffix(wfdb.HEADER).is_file()
    return path.is_dir() or not (
        ending in _NO_RECORDINGS or name.startswith(_NOTES) or has_a_header
    )
