"""YAML as a tree of nodes, which know their lines."""

from pathlib import Path

import yaml

from ..errors import InputError


def parse_tree(path: str | Path, text: str) -> yaml.Node | None:
    """A repeated key is refused, since YAML would let the last one win."""
    try:
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.YAMLError as error:
        raise not_yaml(path, error) from None
    waiting, seen = [root], set()
    while waiting:
        if id(node := waiting.pop()) in seen:
            continue
        seen.add(id(node))
        if isinstance(node, yaml.SequenceNode):
            waiting += node.value
        elif isinstance(node, yaml.MappingNode):
            keys = set()
            for key, value in node.value:
                if str(key.value) in keys:
                    line = key.start_mark.line + 1
                    raise InputError(f"{path}, line {line}: the key '{key.value}' is repeated")
                keys.add(str(key.value))
                waiting.append(value)
    return root


def not_yaml(path: str | Path, error: yaml.YAMLError) -> InputError:
    mark = getattr(error, "problem_mark", None)
    place = f", line {mark.line + 1}" if mark else ""
    return InputError(f"{path}{place}: not YAML: {getattr(error, 'problem', error)}")
