"""This module parses YAML into a tree of nodes, which know their line numbers."""

import re
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError

MAX_DEPTH, MAX_VALUES = 50, 1_000_000
_NOT_DECIMAL = re.compile(r"[-+]?0[0_]*[1-7][0-7_]+|.*:.*")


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
        if id(node) in seen:
            continue
        seen.add(id(node))
        if isinstance(node, yaml.ScalarNode):
            _check_number(path, node)
        elif isinstance(node, yaml.SequenceNode):
            waiting += node.value
        elif isinstance(node, yaml.MappingNode):
            keys = set()
            for key, value in node.value:
                if str(key.value) in keys:
                    line = key.start_mark.line + 1
                    raise InputError(f"{path}, line {line}: the key '{key.value}' is repeated")
                keys.add(str(key.value))
                waiting += [key, value]
    return root


def _check_extent(path: str | Path, text: str) -> None:
    """Refuse a document that is too deep or too large, before anything recurses over it.

    An alias counts as all that it stands for.
    """
    anchors: dict[str | None, tuple[int, int]] = {}
    open_: list[list[Any]] = [[None, 0, 0]]  # each collection's anchor, values and depth so far
    for event in yaml.parse(text, yaml.SafeLoader):
        count = 1
        depth = 0
        line = event.start_mark.line + 1 if event.start_mark else 1
        if isinstance(event, yaml.CollectionStartEvent):
            anchors[event.anchor] = MAX_VALUES, MAX_DEPTH  # refuses an alias within itself
            open_.append([event.anchor, 0, 0])
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, count, depth = open_.pop()
            count, depth = anchors[anchor] = count, depth + 1
        elif isinstance(event, yaml.AliasEvent):
            count, depth = anchors.get(event.anchor, (1, 0))
        open_[-1][1:] = open_[-1][1] + count, max(open_[-1][2], depth)
        if len(open_) + depth > MAX_DEPTH + 1:
            raise InputError(
                f"{path}, line {line}: it is nested past the limit of {MAX_DEPTH} levels"
            )
        if open_[-1][1] > MAX_VALUES:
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
    mark = getattr(error, "problem_mark", None)
    place = f", line {mark.line + 1}" if mark else ""
    return InputError(f"{path}{place}: not YAML: {getattr(error, 'problem', error)}")
