"""A node whose parameters are applied, or refused with a reason."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import yaml
from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter, get_parameter_value, parameter_value_to_python

from myostride.errors import InputError, MyostrideError
from myostride_ros.parameters import NO_SIM_TIME, RIG, SIM_TIME, descriptor


class SettableNode(Node, ABC):
    """Setting a parameter to the value that it has succeeds, so that a dump can be loaded."""

    @abstractmethod
    def change(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        """Put new values of writable parameters to use, or raise. Returns them as they are used."""

    def takes_unchanged(self) -> bool:
        """Whether `change` is also to be given values that are already in use."""
        return False

    def declare(self, name: str, value: Any, description: str, writable: bool = False) -> None:
        """Overrides are not taken here: they are in the rig before any node is built."""
        described = descriptor(name, value, description, writable)
        self.declare_parameter(name, value, described, ignore_override=True)

    def steer(self, values: Mapping[str, Any]) -> None:
        """Set parameters from within the process, or raise."""
        result = self.set_parameters_atomically([Parameter(k, value=v) for k, v in values.items()])
        if not result.successful:
            raise InputError(result.reason)

    def set_parameters_atomically(self, parameter_list: Sequence[Any]) -> Any:
        try:
            values = {p.name: p.value for p in parameter_list if self._is_a_change(p)}
            used = self.change(values) if values else {}
        except MyostrideError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if not used:
            return SetParametersResult(successful=True)
        return super().set_parameters_atomically([Parameter(k, value=v) for k, v in used.items()])

    def list_parameters(self, prefixes: Sequence[str], depth: int) -> Any:
        """Without the rig's text, on which `ros2 param load` would fail. It can still be read."""
        result = super().list_parameters(prefixes, depth)
        result.names = [name for name in result.names if name != RIG]
        return result

    def _is_a_change(self, parameter: Any) -> bool:
        name = parameter.name
        if not self.has_parameter(name):
            raise InputError(f"{name}: {self.get_name()} has no such parameter")
        is_same = _is_same(parameter.value, self.get_parameter(name).value)
        if name != SIM_TIME and not self.describe_parameter(name).read_only:
            return not is_same or self.takes_unchanged()
        if is_same:
            return False
        if name == SIM_TIME:
            raise InputError(NO_SIM_TIME)
        raise InputError(f"{name}: is read-only; changing it takes a restart")


def _is_same(given: Any, present: Any) -> bool:
    """`ros2 param load` reads each value as YAML twice, which makes the text "off" false."""
    forms = [present]
    with suppress(yaml.YAMLError, TypeError, AssertionError):
        if isinstance(present, str | float) and len(str(present)) < 100:
            forms.append(parameter_value_to_python(get_parameter_value(str(present))))
    return any(_plain(given) == _plain(form) for form in forms)


def _plain(value: Any) -> Any:
    is_list = not (value is None or isinstance(value, bool | int | float | str))
    return isinstance(value, bool), list(value) if is_list else value
