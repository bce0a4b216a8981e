"""This module parses YAML into a tree of nodes, which know their line numbers.

The readers of the config and of the lists of conditions and materials use the tree to say on which
line a fault is. In YAML, an anchor (&a) names a value, and an alias (*a) repeats that value.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import yaml

from ..errors import InputError

MAX_DEPTH = 50
MAX_VALUES = 1_000_000
_NOT_DECIMAL = re.compile(r"[-+]?0[0_]*[1-7][0-7_]+|.*:.*")
"""This matches "020" and "1:30". It does not match "07", which is the same in octal."""


def parse_tree(path: str | Path, text: str) -> yaml.Node | None:
    """Return the root node. Refuse what YAML would misread: repeated keys, non-decimal numbers."""
    try:
        _check_extent(path, text)
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.YAMLError as error:
        raise not_yaml(path, error) from None
    waiting = [root]
    seen = set()
    while waiting:
        node = waiting.pop()
        if id(node) in seen:  # an alias is the very node that its anchor names
            continue
        seen.add(id(node))
        if isinstance(node, yaml.ScalarNode):
            _check_number(path, node)
        elif isinstance(node, yaml.SequenceNode):
            waiting += node.value
        elif isinstance(node, yaml.MappingNode):
            _check_keys(path, node)
            for key, value in node.value:
                waiting += [key, value]
    return root


def _check_keys(path: str | Path, mapping: yaml.MappingNode) -> None:
    """Refuse a repeated key, of which YAML would silently keep the last value."""
    keys = set()
    for key, _ in mapping.value:
        if str(key.value) in keys:
            line = key.start_mark.line + 1
            raise InputError(f"{path}, line {line}: the key '{key.value}' is repeated")
        keys.add(str(key.value))


@dataclass
class _OpenCollection:
    """The parser is inside this list or mapping, and has met so many values and levels in it."""

    anchor: str | None
    count: int = 0
    depth: int = 0


def _check_extent(path: str | Path, text: str) -> None:
    """Refuse a document that is too deep or too large, before anything recurses over it.

    The parser's events are read one by one. Each adds a count of values and a depth to the
    collection that it stands in. An alias counts as all that it stands for.
    """
    extent_of_anchor: dict[str | None, tuple[int, int]] = {}  # (count, depth)
    stack = [_OpenCollection(anchor=None)]  # the document, and then each level within it
    for event in yaml.parse(text, yaml.SafeLoader):
        count = 1
        depth = 0
        if isinstance(event, yaml.CollectionStartEvent):
            # Until the collection ends, an alias of it would lie within itself, and is refused.
            extent_of_anchor[event.anchor] = (MAX_VALUES, MAX_DEPTH)
            stack.append(_OpenCollection(event.anchor))
        elif isinstance(event, yaml.CollectionEndEvent):
            ended = stack.pop()
            count = ended.count
            depth = ended.depth + 1
            extent_of_anchor[ended.anchor] = (count, depth)
        elif isinstance(event, yaml.AliasEvent):
            count, depth = extent_of_anchor.get(event.anchor, (1, 0))
        innermost = stack[-1]
        innermost.count += count
        innermost.depth = max(innermost.depth, depth)

        line = event.start_mark.line + 1 if event.start_mark else 1
        open_levels = len(stack) - 1
        if open_levels + depth > MAX_DEPTH:
            raise InputError(
                f"{path}, line {line}: it is nested past the limit of {MAX_DEPTH} levels"
            )
        if innermost.count > MAX_VALUES:
            raise InputError(f"{path}, line {line}: it is past the limit of {MAX_VALUES:,} values")


def _check_number(path: str | Path, node: yaml.ScalarNode) -> None:
    """Refuse a number that YAML 1.1 misreads: it takes 020 for octal, and 1:30 for base 60."""
    if not node.tag.endswith((":int", ":float")) or not _NOT_DECIMAL.fullmatch(node.value):
        return
    raise InputError(
        f"{path}, line {node.start_mark.line + 1}: YAML would read {node.value} as "
        f"{yaml.safe_load(node.value)}; write a number without leading zeros or colons, and put "
        "text in quotes"
    )


def not_yaml(path: str | Path, error: yaml.YAMLError) -> InputError:
    """Return the error for a file that YAML cannot parse, with the line if the parser tells it."""
    mark = getattr(error, "problem_mark", None)
    place = f", line {mark.line + 1}" if mark else ""
    return InputError(f"{path}{place}: not YAML: {getattr(error, 'problem', error)}")
