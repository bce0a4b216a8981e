"""Fingerprints of files and of code. Snakemake does not notice edits to what a script imports."""

import ast
from collections.abc import Iterable, Iterator
from functools import lru_cache
from hashlib import file_digest, sha256
from pathlib import Path

from .errors import InputError

PACKAGE = Path(__file__).parent


def file_fingerprint(paths: Iterable[str | Path]) -> str:
    total = sha256()
    for path in paths:
        with Path(path).open("rb") as file:
            total.update(file_digest(file, "sha256").digest())
    return total.hexdigest()[:16]


def package_files(*modules: str) -> list[Path]:
    """Of this package's named modules, such as "sweep.solve", and of all that they import."""
    return module_files(PACKAGE.parent, [f"{PACKAGE.name}.{m}" for m in modules], PACKAGE.name)


def module_files(root: Path, modules: Iterable[str], within: str | None = None) -> list[Path]:
    """The files under `root` that importing these modules may run, even from inside functions.

    With `within`, only that top-level package is followed.
    """
    found: set[Path] = set()
    waiting, seen = list(modules), set()
    while waiting:
        name = waiting.pop()
        if not name or name in seen or within not in (None, name.split(".")[0]):
            continue
        seen.add(name)
        parent, stem = name.rpartition(".")[0], root.joinpath(*name.split("."))
        waiting.append(parent)
        for path, package in ((stem / "__init__.py", name), (stem.with_suffix(".py"), parent)):
            if path.is_file():
                found.add(path)
                waiting += _imported_names(path, path.read_bytes(), package)
    return sorted(found)


@lru_cache(maxsize=1024)
def _imported_names(path: Path, source: bytes, package: str) -> list[str]:
    """In `from a import b`, b may be a module too."""
    try:
        tree = ast.parse(source)
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}") from None
    names = []
    for node in _statements(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parts = package.split(".")
            parts = parts[: len(parts) - node.level + 1] if node.level else []
            base = ".".join(filter(None, [*parts, node.module]))
            names += [f"{base}.{alias.name}".lstrip(".") for alias in node.names]
    return names


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """All that may run."""
    is_for_types = isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"
    children = getattr(node, "orelse", []) if is_for_types else ast.iter_child_nodes(node)
    for child in children:
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)
