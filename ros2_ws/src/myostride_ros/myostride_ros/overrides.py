"""The parameters that ROS's arguments give our nodes. Each is applied, or refused."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from rclpy.exceptions import ParameterException
from rclpy.node import Node

from myostride.config.rig import Rig
from myostride.config.yaml_text import parse_yaml
from myostride.errors import InputError
from myostride.pipeline import graph
from myostride.settings import flatten, unknown_key
from myostride.text import read_text
from myostride_ros import middleware
from myostride_ros.claims import absolute
from myostride_ros.parameters import BAGS, CONFIG, NO_SIM_TIME, PROFILE, SIM_TIME

_OF_RCLPY = (SIM_TIME, "start_type_description_service")
_NODES = [spec.name for spec in graph.NODES]
_SECTION = "ros__parameters"
_OCTAL = "ROS reads a number with a leading zero as octal; leave the zero out"


class Overrides(NamedTuple):
    """Where ROS puts a node, and the parameters that it gives it."""

    namespace: str
    name: str
    values: dict[str, Any]


def overrides_of_node(name: str, namespace: str, ros_args: Sequence[str]) -> Overrides:
    """What `ros_args` say of a node that runs alone."""
    with _context(ros_args) as context:
        found = _ask_ros(context, name, namespace)
    _check_names(found.values, (BAGS, CONFIG, PROFILE))
    for path in _files(ros_args):
        sections = _check_file(path, found.namespace, [*_NODES, found.name])
        if not any(_may_reach(section, found.namespace, found.name) for section in sections):
            raise InputError(f"{path}: has nothing for {absolute(found.namespace, found.name)}")
    return found


def overrides_of_run(namespace: str, ros_args: Sequence[str]) -> dict[str, Any]:
    """What `ros_args` give the nodes of a run. They share one rig, so they must agree."""
    values: dict[str, Any] = {}
    if not ros_args:
        return values
    with _context(ros_args) as context:
        for name in _NODES:
            for key, value in _ask_ros(context, name, namespace).values.items():
                if values.setdefault(key, value) != value and str(value) != "nan":
                    raise InputError(
                        f"{key}: is {value} for {name} but {values[key]} for another node, and "
                        "the nodes of a run share one rig"
                    )
    _check_names(values, (BAGS, PROFILE))
    for path in _files(ros_args):
        _check_file(path, namespace, _NODES)
    return values


def passed_over(
    namespace: str, ros_args: Sequence[str], nodes: Sequence[str] = _NODES
) -> Iterator[str]:
    """A warning for each file or section that may be for another leg, or be misspelt."""
    for path in _files(ros_args):
        sections = dict(_sections(_read(path)))
        if not sections:
            yield f"{path}: holds no parameters"
        for section, keys in sections.items():
            name = section.rpartition("/")[2]
            reaches = any(_may_reach(section, namespace, node) for node in nodes)
            if not reaches and (name in nodes or ("*" in name and _has_settings(keys))):
                yield f"{path}: {section} is not applied, since the namespace is {namespace}"


@contextmanager
def _context(ros_args: Sequence[str]) -> Iterator[Any]:
    for path in _files(ros_args):
        _refuse_octal(path)
    for flag, value in pairwise(ros_args):
        if flag in ("-p", "--param") and re.search(r":=[-+]?0[0-7]+$", value):
            raise InputError(f"{value}: {_OCTAL}")
    context = middleware.start_ros(ros_args)
    try:
        yield context
    finally:
        context.try_shutdown()


def _ask_ros(context: Any, name: str, namespace: str) -> Overrides:
    """ROS has rules for wildcards, order and types, which it applies only to a node."""
    try:
        node = Node(
            name,
            context=context,
            namespace=namespace,
            enable_rosout=False,
            start_parameter_services=False,
        )
    except ParameterException as error:
        raise InputError(f"{' or '.join(_OF_RCLPY)}: must be true or false") from error
    try:
        # The public way is to declare them all, which fails on an empty list: it has no type.
        given = {key: p.value for key, p in node._parameter_overrides.items()}
        if given.get(SIM_TIME):
            raise InputError(NO_SIM_TIME)
        values = {
            key: value if isinstance(value, bool | int | float | str) else list(value or ())
            for key, value in given.items()
            if key not in _OF_RCLPY
        }
        return Overrides(node.get_namespace(), node.get_name(), values)
    finally:
        node.destroy_node()


def _check_names(values: Mapping[str, Any], further: Collection[str]) -> None:
    known = [*Rig.model_fields, *further]
    for key in values:
        if (head := key.partition(".")[0]) not in known:
            raise InputError(f"the parameter {key}: {unknown_key(head, known)}")


def _check_file(path: Path, namespace: str, nodes: list[str]) -> list[str]:
    """ROS passes over a section whose name fits no node. Refuse one that was meant for ours."""
    sections = dict(_sections(_read(path)))
    for node in nodes:
        _refuse_overruled(path, sections, namespace, node)
    for section, keys in sections.items():
        place, _, node = section.rpartition("/")
        if not _has_settings(keys) or "*" in node:
            continue
        if node not in nodes:
            raise InputError(f"{path}: {section}: no such node; ours are {', '.join(_NODES)}")
        siblings = (other for other in sections if other.endswith((f"/{node}", "*")))
        if not place and not any(_may_reach(other, namespace, node) for other in siblings):
            raise InputError(
                f"{path}: {section} does not reach {absolute(namespace, node)}; "
                f"name it so, or /**/{node}"
            )
    return list(sections)


def _refuse_overruled(path: Path, sections: Mapping[str, Any], namespace: str, node: str) -> None:
    """In ROS the later section wins, though the earlier names the node and the later does not."""
    named: dict[str, Any] = {}
    for section, keys in sections.items():
        for key, value in flatten(keys).items() if _may_reach(section, namespace, node) else ():
            if section.endswith(f"/{node}"):
                named[key] = value
            elif named.get(key, value) != value:
                raise InputError(
                    f"{path}: {key}: is {named[key]} for {node}, but {section} overrules that "
                    f"with {value}"
                )


def _has_settings(keys: dict[Any, Any]) -> bool:
    settings = [key for key in keys if str(key).partition(".")[0] in Rig.model_fields]
    return any("." in str(key) or isinstance(keys[key], dict) for key in settings)


def _refuse_octal(path: Path) -> None:
    """In a rig file 075 is 75. Reading the file here also gives its other errors one line."""
    ours = dict(_sections(_read(path)))
    try:
        standard = dict(_sections(yaml.safe_load(read_text(path))))
    except ValueError as error:  # a date that does not exist
        raise InputError(f"{path}: {error}; put it in quotes") from None
    for section, keys in ours.items():
        theirs = flatten(standard.get(section, {}))
        for key, value in flatten(keys).items() if _has_settings(keys) else ():
            if type(value) is type(theirs.get(key)) is int and value != theirs[key]:
                raise InputError(f"{path}: {key}: {_OCTAL}")


def _may_reach(section: str, namespace: str, node: str) -> bool:
    def fits(patterns: list[str], parts: list[str]) -> bool:
        if patterns[:1] == ["**"]:
            return any(fits(patterns[1:], parts[n:]) for n in range(len(parts) + 1))
        if not (patterns and parts):
            return patterns == parts
        return patterns[0] in ("*", parts[0]) and fits(patterns[1:], parts[1:])

    return fits(section.split("/")[1:], absolute(namespace, node).split("/")[1:])


def _sections(data: Any, name: str = "") -> Iterator[tuple[str, dict[Any, Any]]]:
    for key, value in data.items() if isinstance(data, dict) else ():
        if key == _SECTION and isinstance(value, dict):
            yield name, value
        else:
            yield from _sections(value, absolute(name, str(key)))


def _files(ros_args: Sequence[str]) -> list[Path]:
    return [Path(value) for flag, value in pairwise(ros_args) if flag == "--params-file"]


def _read(path: Path) -> Any:
    return parse_yaml(read_text(path), str(path))
