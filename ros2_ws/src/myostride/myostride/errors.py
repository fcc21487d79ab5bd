"""The errors that a user can act on. The command line prints each as one line."""

import importlib
import re
from types import ModuleType


class MyostrideError(Exception):
    """Something a user can put right. The message is one line that names place and cause."""


class InputError(MyostrideError):
    """A file, setting or argument is not usable."""


class DeviceError(MyostrideError):
    """A device is absent, misconfigured or was called out of order."""


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install the extra that provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MyostrideError(
            f"{module} cannot be imported ({error}); {_how_to_install(extra)}"
        ) from error


def _how_to_install(extra: str) -> str:
    """Names the extra's own packages too, since the user may have no checkout to install from."""
    from importlib import metadata  # slow to import

    try:
        requirements = metadata.requires("myostride") or []
    except metadata.PackageNotFoundError:
        requirements = []
    marked = re.compile(rf"([\w.-]+)\s*(.*?)\s*;\s*extra == ['\"]{extra}['\"]")
    packages = [
        # The metadata may put the upper bound first.
        '"{}{}"'.format(found[1], ",".join(sorted(found[2].split(","), reverse=True)))
        for requirement in requirements
        if (found := marked.fullmatch(requirement))
    ]
    from_checkout = f"in the myostride checkout, run: pip install '.[{extra}]'"
    if not packages:
        return f"install myostride with its {extra} extra; {from_checkout}"
    return (
        f"to add myostride's {extra} extra, run: pip install {' '.join(packages)} "
        f"or, {from_checkout}"
    )
