"""One wearer's files, as the console reads and writes them. What returns has been saved."""

import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from myostride.config.profile_files import load_profile
from myostride.config.rig import Rig
from myostride.errors import InputError
from myostride.profile import Profile
from myostride.protocols.folder import WearerFolder
from myostride.protocols.journal import EntryKind, JournalEntry, add_entry, load_visit, local_now
from myostride.protocols.wearer_file import (
    WearerFile,
    load_wearer,
    profile_path,
    rig_changes,
    save_wearer,
)
from myostride.visits.standing import standing_words

_WRITING = threading.RLock()
_ASIDE = "Journal set aside"


class WearerChart:
    """An action takes the chart at its start, so that it ends with the wearer it began with."""

    def __init__(self, folder: WearerFolder, rig: Rig | None) -> None:
        self.folder, self.code = folder, folder.code
        self.profile_path = profile_path(folder, rig) if rig else folder.profile_path
        self.version = 0
        """Goes up with each change of the files, for the pages to follow."""

    @property
    def file(self) -> WearerFile:
        return load_wearer(self.folder)

    @property
    def profile(self) -> Profile | None:
        if not self.profile_path.exists():
            return None
        return own_profile(self.profile_path, self.code)

    def touch(self) -> None:
        self.version += 1

    def update(self, change: Callable[[WearerFile], dict[str, Any]]) -> None:
        """Replace the fields that `change` gives."""
        with _WRITING:
            file = self.file
            save_wearer(self.folder, file.model_copy(update=change(file)))
            self.touch()

    def log(self, kind: EntryKind, title: str, text: str, **further: Any) -> None:
        """Add an entry to today's visit."""
        with _WRITING:
            entry, standing = JournalEntry(kind=kind, title=title, text=text, **further), {}
            with suppress(InputError):  # a damaged profile must not cost a note
                standing = standing_words(self.file, self.profile)
            try:
                load_visit(self.folder, entry.at.date())
            except InputError as error:  # nor must a damaged journal
                aside = self.set_aside(self.folder.visit_path(entry.at.date()))
                words = f"{error}. It is kept as {aside.name}."
                add_entry(self.folder, JournalEntry(kind="safety", title=_ASIDE, text=words), {})
            add_entry(self.folder, entry, standing)
            self.touch()

    def damage(self) -> dict[Path, str]:
        """Why each file that a graph needs cannot be used."""
        found = {}
        for path, name in ((self.folder.wearer_path, "file"), (self.profile_path, "profile")):
            try:
                getattr(self, name)
            except InputError as error:
                found[path] = str(error)
        return found

    def set_aside(self, path: Path) -> Path:
        """Rename a file that cannot be used, so that a new one can be begun."""
        aside = path.with_name(f"{path.name}.damaged-{local_now():%Y%m%d_%H%M%S}")
        try:
            path.rename(aside)
        except OSError as error:
            raise InputError(f"{path}: cannot set it aside: {error.strerror}") from error
        self.touch()
        return aside

    def starting_changes(self, rig: Rig) -> dict[str, Any]:
        """What makes `rig` this wearer's."""
        return rig_changes(self.folder, self.file, rig)


def own_profile(path: Path, code: str) -> Profile:
    if (profile := load_profile(path)).code != code:
        raise InputError(f"{path}: holds the profile of {profile.code}, not of {code}")
    return profile
