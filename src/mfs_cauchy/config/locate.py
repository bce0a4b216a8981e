"""This module finds the file and the line from which a key of the merged config came."""

from collections.abc import Mapping, Sequence
from typing import Any

import yaml
from pydantic import ValidationError

from ..errors import InputError, Key, KeyedError
from .layers import Layer


def from_pydantic(error: ValidationError, raw: Mapping[str, Any]) -> KeyedError:
    """Return pydantic's first fault as a `KeyedError`.

    Its key leaves out the names that pydantic gives to the members of unions.
    """
    fault = error.errors()[0]
    cause = fault.get("ctx", {}).get("error")
    steps = [*fault["loc"], *getattr(cause, "key", ())]
    node: Any = raw
    key: list[str | int] = []
    for step in steps:
        pairs: Any = node.items() if isinstance(node, Mapping) else ()
        pairs = enumerate(node) if isinstance(node, list) else pairs
        if str(step) in (children := {str(name): child for name, child in pairs}):
            node = children[str(step)]
        elif not (fault["type"] == "missing" and step is steps[-1]):
            continue
        key.append(step)
    if fault["type"] == "missing":
        return KeyedError(tuple(key), "this key is required")
    if fault["type"] in ("model_type", "dict_type", "model_attributes_type"):
        return KeyedError(tuple(key), f"should be keys with values, not {fault['input']!r:.60}")
    message = fault["msg"].removeprefix("Input ")
    return KeyedError(tuple(key), str(cause) if cause else f"{message}, not {fault['input']!r:.60}")


def located(error: KeyedError, layers: Sequence[Layer]) -> InputError:
    """Return the error with its file, line and key before its message.

    The file is the last of the layers that hold the longest part of the key.
    """
    places = []
    for name, values, tree in layers:
        depth, line = _follow(tree or yaml.compose(yaml.safe_dump(dict(values))), error.key)
        places.append((depth, line if tree else 0, name))
    _, line, name = max(reversed(places), key=lambda place: place[0])
    key = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in error.key).lstrip(".")
    return InputError(f"{name}{f', line {line}' if line else ''}: {key}: {error}")


def _follow(node: yaml.Node | None, key: Key) -> tuple[int, int]:
    """Return how many steps of the key the YAML tree has, and the line of the last of them."""
    depth = line = 0
    for step in key:
        children = {}
        if isinstance(node, yaml.MappingNode):
            children = {str(name.value): (name, value) for name, value in node.value}
        elif isinstance(node, yaml.SequenceNode):
            children = {str(index): (item, item) for index, item in enumerate(node.value)}
        if str(step) not in children:
            break
        start, node = children[str(step)]
        depth = depth + 1
        line = start.start_mark.line + 1
    return depth, line
