"""What installed packages offer through entry points. myostride offers its own in the same way."""

import re
from functools import cache
from importlib.metadata import EntryPoint, PackageNotFoundError, entry_points, version

from myostride.errors import InputError

_OURS = re.compile(r"myostride(_ros|_console)?[.:]")


def rescan() -> None:
    """Look again, for packages that were installed since this process began."""
    installed.cache_clear()


@cache
def installed(group: str) -> dict[str, tuple[EntryPoint, ...]]:
    """The offers in `group`, by name. No other package can take a name that is ours."""
    offers: dict[str, dict[str, EntryPoint]] = {}
    for point in entry_points(group=group):
        offers.setdefault(point.name, {})[point.value] = point
    return {
        name: tuple(p for p in points.values() if _OURS.match(p.value)) or tuple(points.values())
        for name, points in sorted(offers.items())
    }


def foreign_packages(group: str) -> dict[str, str]:
    """For each offer in `group` that is not ours, its package's name and version."""
    return {
        name: f"{point.dist.name} {point.dist.version}"
        for name, (point, *_) in installed(group).items()
        if point.dist and not _OURS.match(point.value)
    }


def load(group: str, name: str, what: str) -> object:
    """Import the offer `name`. `what` says in an error what it was to be, such as "driver"."""
    known = installed(group)
    if not known:
        raise InputError(f"no {what} is installed, not even myostride's own; install it again")
    if name not in known:
        raise InputError(f"no {what} is named {name!r}; there are {', '.join(known)}")
    point, *rivals = known[name]
    if rivals:
        places = " and ".join(sorted(offer.value for offer in known[name]))
        raise InputError(f"the {what} {name!r} is offered by {places}; uninstall all but one")
    try:
        return point.load()
    except (Exception, SystemExit) as error:
        raise InputError(f"the {what} {name!r} ({point.value}) does not load: {error!r}") from error


def own_version() -> str:
    try:
        return version("myostride")
    except PackageNotFoundError:
        return "0+unknown"
