"""This module reads and merges the layers of a config, which are the sources of its values.

From the lowest to the highest, they are the files under `include`, the config files that Snakemake
read, and `--config`. Snakemake hands over only the merged values, so `check.py` reads the layers
again here. It can then cite the line of a fault, and warn of an unintended merge.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ..errors import InputError
from ..files.trees import not_yaml, parse_tree

_NULLS = ("", "~", "null", "Null", "NULL")
"""These spell null in YAML, but `--config` passes them on as text."""
_COMPLETE_ENTRIES = {
    "problems": ("problem", {"outer", "measured", "solution"}),
    "studies": ("study", {"problem", "grid"}),
    "measurements": ("measurement", {"data", "boundaries"}),
}
"""For each section, this gives the word for an entry and the keys of a complete one.

An entry that has these keys was written to stand alone, rather than to amend another.
"""


class Layer(NamedTuple):
    """A layer is one source of the config's values: a file, `--config`, or a host workflow."""

    name: str
    values: Mapping[str, Any]
    tree: yaml.Node | None
    """The nodes of this YAML tree know their lines. Only a non-empty file has one."""


class Origins(NamedTuple):
    """These are the sources from which Snakemake made a config."""

    files: Sequence[str | Path] = ()
    overrides: Mapping[str, Any] = {}
    """These are the values that `--config` gave."""
    has_module_config: bool = False
    """This is true if a host workflow imports ours as a Snakemake module, and hands it a config.

    The files and the overrides are then the host's, and are not layers of our config.
    """

    def layers(self, config: Mapping[str, Any]) -> list[Layer]:
        """Return the layers from which Snakemake made `config`, with the lowest first."""
        if self.has_module_config:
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
    """Read a YAML or JSON file as a layer, with both its values and their lines."""
    text = _text(Path(path))
    # JSON is also YAML, except that it may be indented with tabs.
    yaml_text = text.replace("\t", " ") if Path(path).suffix == ".json" else text
    tree = parse_tree(path, yaml_text)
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
        byte = content[error.start : error.start + 1]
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


def inheritance_warnings(layers: Sequence[Layer]) -> Iterator[str]:
    """Yield a warning for each complete entry that inherits keys from one of the same name.

    The user has then probably reused a name without knowing that the two entries are merged.
    """
    for section, (word, required) in _COMPLETE_ENTRIES.items():
        for name, versions in _versions_by_name(layers, section).items():
            complete = [
                index
                for index, version in enumerate(versions)
                if _has_keys(version.entry, required)
            ]
            if not complete:
                continue
            last = complete[-1]
            intended = _merged_versions(versions[last:])
            actual = _merged_versions(versions)
            inherited = list(_missing_keys(intended, actual))
            if inherited:
                yield (
                    f"{versions[last].layer}: the {word} '{name}' is merged over the one in "
                    f"{versions[last - 1].layer}, and inherits {', '.join(inherited)}. Give yours "
                    "another name, or set those keys to null"
                )


class _Version(NamedTuple):
    """A version is what the layer of this name says of one problem, study or measurement."""

    layer: str
    entry: Any


def _versions_by_name(layers: Sequence[Layer], section: str) -> dict[str, list[_Version]]:
    """Return the versions of each entry of a section, with that of the lowest layer first."""
    versions: dict[str, list[_Version]] = {}
    for layer in layers:
        entries = layer.values.get(section)
        if isinstance(entries, Mapping):
            for name, entry in entries.items():
                versions.setdefault(name, []).append(_Version(layer.name, entry))
    return versions


def _merged_versions(versions: list[_Version]) -> Any:
    """Return the entry that results when each version is merged over those before it."""
    entry = None
    for version in versions:
        entry = merged(entry, version.entry)
    return entry


def _has_keys(entry: Any, keys: set[str]) -> bool:
    return isinstance(entry, Mapping) and keys <= entry.keys()


def _missing_keys(part: Any, whole: Any, prefix: str = "") -> Iterator[str]:
    """Yield the dotted keys that have a value in `whole` and are missing from `part`."""
    if not isinstance(part, Mapping) or not isinstance(whole, Mapping):
        return
    for key, value in whole.items():
        if key in part:
            yield from _missing_keys(part[key], value, f"{prefix}{key}.")
        elif value is not None:
            yield f"{prefix}{key}"
