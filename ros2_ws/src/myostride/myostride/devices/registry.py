"""Finds the driver that a rig names, in the entry-point group myostride.emg, .leg or .band."""

from importlib.metadata import EntryPoint
from typing import TypeVar

from myostride import plugins
from myostride.config.rig import Rig
from myostride.devices.base import BandDevice, Device, EmgDevice, LegDevice
from myostride.errors import InputError
from myostride.settings import validate

D = TypeVar("D", bound=Device)


def drivers(kind: str) -> dict[str, EntryPoint]:
    """The installed drivers for emg, leg or band."""
    return {name: offers[0] for name, offers in plugins.installed(f"myostride.{kind}").items()}


def emg_device(rig: Rig) -> EmgDevice:
    """The rig's amplifier, with its options checked, not yet opened."""
    return _create(rig, "emg", EmgDevice)  # type: ignore[type-abstract]


def leg_device(rig: Rig) -> LegDevice:
    """The rig's leg, with its options checked, not yet opened."""
    return _create(rig, "leg", LegDevice)  # type: ignore[type-abstract]


def band_device(rig: Rig) -> BandDevice:
    """The rig's band, with its options checked, not yet opened."""
    return _create(rig, "band", BandDevice)  # type: ignore[type-abstract]


def _create(rig: Rig, kind: str, interface: type[D]) -> D:
    section, source = getattr(rig, kind), f"rig {rig.name}"
    if section is None:
        raise InputError(f"{source}: has no {kind} section")
    try:
        driver = plugins.load(f"myostride.{kind}", section.driver, "driver")
    except InputError as error:
        raise InputError(f"{source}: {kind}.driver: {error}") from error
    if not (isinstance(driver, type) and issubclass(driver, interface)):
        raise InputError(f"{source}: {kind}.driver: {section.driver} is no {interface.__name__}")
    return driver(rig, validate(driver.Options, section.options, source, f"{kind}.options"))
