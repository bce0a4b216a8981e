"""This module finds the file and the line from which a key of the merged config came.

`check.py` calls it to word a fault as "FILE, line 12: studies.a.grid.N[0]: CAUSE". A `Key` is the
sequence of names and indices that leads to a value, and a `KeyedError` is a fault with its key. A
`Layer` is one source of the config's values, such as a file, and later layers override earlier
ones.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import yaml
from pydantic import ValidationError

from ..errors import InputError, Key, KeyedError
from .layers import Layer


def from_pydantic(error: ValidationError, raw: Mapping[str, Any]) -> KeyedError:
    """Return pydantic's first fault in the data `raw` as a `KeyedError`."""
    fault = error.errors()[0]
    cause = fault.get("ctx", {}).get("error")  # what one of our validators raised, if any did
    steps = [*fault["loc"], *getattr(cause, "key", ())]
    is_missing = fault["type"] == "missing"
    key = _key_within(raw, steps, is_missing)
    if is_missing:
        return KeyedError(key, "this key is required")
    if fault["type"] in ("model_type", "dict_type", "model_attributes_type"):
        return KeyedError(key, f"should be keys with values, not {fault['input']!r:.60}")
    if cause:
        return KeyedError(key, str(cause))
    message = fault["msg"].removeprefix("Input ")
    return KeyedError(key, f"{message}, not {fault['input']!r:.60}")


def _key_within(raw: Mapping[str, Any], steps: list[str | int], is_missing: bool) -> Key:
    """Return those of pydantic's steps that lead through the data as the user wrote it.

    The others are, for example, the names that pydantic gives to the members of unions. With
    `is_missing`, the last step is a key that the data lack, and it is kept.
    """
    node: Any = raw
    key: list[str | int] = []
    for step in steps:
        children = _children(node)
        if str(step) in children:
            node = children[str(step)]
            key.append(step)
        elif is_missing and step is steps[-1]:
            key.append(step)
    return tuple(key)


def _children(node: Any) -> dict[str, Any]:
    """Return the items of a mapping or a list, by their names or indices as texts."""
    if isinstance(node, Mapping):
        return {str(name): child for name, child in node.items()}
    if isinstance(node, list):
        return {str(index): child for index, child in enumerate(node)}
    return {}


def located(error: KeyedError, layers: Sequence[Layer]) -> InputError:
    """Return the error with its file, line and key before its message.

    The file is the last of the layers that hold the longest part of the key.
    """
    places = [_place_in(layer, error.key) for layer in layers]
    place = max(reversed(places), key=lambda place: place.depth)
    source = f"{place.name}, line {place.line}" if place.line else place.name
    steps = [f"[{step}]" if isinstance(step, int) else f".{step}" for step in error.key]
    key = "".join(steps).lstrip(".")
    return InputError(f"{source}: {key}: {error}")


class _Place(NamedTuple):
    """A place says how much of a key one layer holds, and where."""

    name: str
    depth: int
    """The layer has this many steps of the key."""
    line: int
    """The last of those steps is on this line. It is 0 if there is no line to cite."""


def _place_in(layer: Layer, key: Key) -> _Place:
    """Follow the key into a layer as far as it goes."""
    if layer.tree:
        depth, line = _follow(layer.tree, key)
        return _Place(layer.name, depth, line)
    # A layer such as `--config` has no text, so the lines of this tree mean nothing to the user.
    tree = yaml.compose(yaml.safe_dump(dict(layer.values)))
    depth, _ = _follow(tree, key)
    return _Place(layer.name, depth, 0)


def _follow(node: yaml.Node | None, key: Key) -> tuple[int, int]:
    """Return how many steps of the key the YAML tree has, and the line of the last of them."""
    depth = 0
    line = 0
    for step in key:
        children = {}  # for each step, the node at which its text starts and the node of its value
        if isinstance(node, yaml.MappingNode):
            children = {str(name.value): (name, value) for name, value in node.value}
        elif isinstance(node, yaml.SequenceNode):
            children = {str(index): (item, item) for index, item in enumerate(node.value)}
        if str(step) not in children:
            break
        start, node = children[str(step)]
        depth += 1
        line = start.start_mark.line + 1
    return depth, line
