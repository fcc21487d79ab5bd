"""YAML as people write it, with one-line errors."""

import re
from typing import Any

import yaml

from myostride.errors import InputError

MAX_CHARACTERS = 200_000
MAX_DEPTH = 16


class _Loader(yaml.SafeLoader):
    """Refuses what plain YAML would silently get wrong or spend minutes on."""

    depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()  # type: ignore[no-untyped-call]
        if isinstance(event, yaml.AliasEvent):
            raise _refusal("aliases (*name) are not supported; write the value out", event)
        if self.depth >= MAX_DEPTH:
            raise _refusal(f"nested more than {MAX_DEPTH} levels deep", event)
        self.depth += 1
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def construct_object(self, node: Any, deep: bool = False) -> Any:
        try:
            return super().construct_object(node, deep)
        except (LookupError, OverflowError, ValueError):  # as after a tag such as !!bool
            kind = node.tag.rpartition(":")[2]
            raise _refusal(f"{str(node.value)[:40]!r} cannot be read as {kind}", node) from None

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        if not isinstance(node, yaml.MappingNode):
            raise _refusal("expected keys with their values", node)
        seen = set()
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise _refusal("a key must be a plain name", key)
            if key.value in seen:
                raise _refusal(f"{key.value} is given twice", key)
            seen.add(key.value)
        mapping = super().construct_mapping(node, deep)
        # Editors and converters put quotes around a number, or write it as 1.0.
        if version := re.fullmatch(
            r"([0-9]{1,9})(\.0*)?", str(mapping.get("format_version")).strip()
        ):
            mapping["format_version"] = int(version[1])
        return mapping

    def construct_decimal(self, node: Any) -> int | str:
        # YAML 1.1 reads 075 as octal 61, and 1:30 as 90.
        text = self.construct_scalar(node).replace("_", "")
        if re.fullmatch(r"[-+]?\d{1,30}", text):
            return int(text)
        return int(text, 16) if re.fullmatch(r"0x[0-9a-fA-F]{1,16}", text) else str(node.value)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_decimal)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", _Loader.construct_scalar)  # type: ignore[type-var]


def _refusal(problem: str, where: Any) -> yaml.YAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=where.start_mark)


def parse_yaml(text: str, source: str) -> Any:
    """The plain data in `text`, or an InputError that names `source` and the line."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{source}: longer than the limit of {MAX_CHARACTERS} characters")
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        problem = error.problem or "not valid YAML"
        if "'\\t'" in problem:
            problem = "a tab cannot stand here; use spaces"
        raise InputError(f"{source}: {line}{problem}") from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise InputError(f"{source}: not YAML text: {str(error).splitlines()[0]}") from None
