"""This module reads and merges a config's layers: included files, named files, then `--config`."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ..errors import InputError
from ..files.trees import not_yaml, parse_tree

_NULLS = ("", "~", "null", "Null", "NULL")
"""These spell null in YAML, but `--config` passes them on as text."""
_COMPLETE = {
    "problems": ("problem", {"outer", "measured", "solution"}),
    "studies": ("study", {"problem", "grid"}),
    "measurements": ("measurement", {"data", "boundaries"}),
}
"""For each section, this gives the word for an entry and the keys of a complete one.

An entry that has these keys was written to stand on its own.
"""


class Layer(NamedTuple):
    """This is one source of the config's values: a file, `--config`, or a host workflow."""

    name: str
    values: Mapping[str, Any]
    tree: yaml.Node | None
    """The nodes of this YAML tree know their lines. Only a non-empty file has one."""


class Origins(NamedTuple):
    """These are the sources from which Snakemake made a config."""

    files: Sequence[str | Path] = ()
    overrides: Mapping[str, Any] = {}
    """These are the values that `--config` gave."""
    is_hosts: bool = False
    """This is true if the origins are a host workflow's, which gave this module its own config."""

    def layers(self, config: Mapping[str, Any]) -> list[Layer]:
        if self.is_hosts:
            return [_from_texts("the module's config", config)]
        return [*map(read_layer, self.files), _from_texts("--config", self.overrides)]


def repeated_flag(arguments: Sequence[str]) -> list[str]:
    """Return a warning if there are several `--configfile` flags, since only the last counts."""
    flags = [word for word in arguments if word.startswith("--configf")]
    warning = (
        "Snakemake ignores all but the last --configfile flag; give one flag all the files, as in "
        "--configfile a.yaml b.yaml"
    )
    return [warning] if len(flags) > 1 else []


def read_layer(path: str | Path) -> Layer:
    text = _text(Path(path))
    tree = parse_tree(path, text.replace("\t", " ") if Path(path).suffix == ".json" else text)
    try:
        values = _load(text) if tree else {}
    except yaml.YAMLError as error:
        raise not_yaml(path, error) from None
    if not isinstance(values, Mapping):
        raise InputError(f"{path}: a config needs keys with values, such as `studies:`")
    return Layer(str(path), values, tree)


def _text(path: Path) -> str:
    """Return the text of a file, which must be UTF-8."""
    try:
        content = path.read_bytes()
        return content.decode("utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        byte = content[error.start :][:1]
        what = "it is UTF-16" if b"\0" in content else f"'{byte.decode('cp1252', 'replace')}'"
        raise InputError(
            f"{path}, line {line}: not UTF-8 ({what}); Snakemake reads configs as UTF-8, so save "
            "the file with that encoding"
        ) from None


def _load(text: str) -> Any:
    """Parse the text as Snakemake does: as JSON, or else as YAML that may be a YTE template."""
    try:
        return json.loads(text)
    except ValueError:
        import yte

        return yte.process_yaml(text, require_use_yte=True)


def _from_texts(name: str, values: Mapping[str, Any]) -> Layer:
    """Return a layer of values that may have come through `--config`, with their nulls restored."""

    def nulled(node: Any) -> Any:
        if isinstance(node, Mapping):
            return {key: nulled(child) for key, child in node.items()}
        return None if node in _NULLS else node

    return Layer(name, nulled(values), None)


def merged(lower: Any, upper: Any, upper_first: bool = False) -> Any:
    """Return `upper` merged over `lower`: mappings merge key by key, and all else is replaced.

    `upper_first` changes only the order of the keys.
    """
    if not isinstance(lower, Mapping) or not isinstance(upper, Mapping):
        return upper
    keys = [*upper, *lower] if upper_first else [*lower, *upper]
    return {
        key: merged(lower.get(key), upper[key], upper_first) if key in upper else lower[key]
        for key in keys
    }


def inheritances(layers: Sequence[Layer]) -> Iterator[str]:
    """Yield a warning for each complete entry that inherits keys from one of the same name."""
    for section, (word, needed) in _COMPLETE.items():
        history: dict[str, list[tuple[str, Any]]] = {}
        for layer in layers:
            entries = layer.values.get(section)
            for name, entry in entries.items() if isinstance(entries, Mapping) else ():
                history.setdefault(name, []).append((layer.name, entry))
        for name, versions in history.items():
            complete = [i for i, (_, e) in enumerate(versions) if _has_keys(e, needed)]
            if not complete:
                continue
            written = whole = None
            for index, (_, entry) in enumerate(versions):
                whole = merged(whole, entry)
                written = merged(written, entry) if index >= complete[-1] else None
            keys = list(_lacking(written, whole))
            if keys:
                yield (
                    f"{versions[complete[-1]][0]}: the {word} '{name}' is merged over the one in "
                    f"{versions[complete[-1] - 1][0]}, and inherits {', '.join(keys)}. Give yours "
                    "another name, or set those keys to null"
                )


def _has_keys(entry: Any, keys: set[str]) -> bool:
    return isinstance(entry, Mapping) and keys <= entry.keys()


def _lacking(own: Any, whole: Any, prefix: str = "") -> Iterator[str]:
    """Yield the dotted keys that have a value in `whole` and are missing from `own`."""
    if not isinstance(own, Mapping) or not isinstance(whole, Mapping):
        return
    for key, value in whole.items():
        if key in own:
            yield from _lacking(own[key], value, f"{prefix}{key}.")
        elif value is not None:
            yield f"{prefix}{key}"
