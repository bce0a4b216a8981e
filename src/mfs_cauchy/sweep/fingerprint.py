"""Digests of code and files. Snakemake does not notice edits to what a script imports."""

import ast
from collections.abc import Iterable
from functools import cache
from hashlib import file_digest, sha256
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


@cache
def code_fingerprint(*modules: str) -> str:
    """Of the package's named modules, such as "sweep.solve", and of all that they import."""
    found: set[Path] = set()
    waiting = [_source(_PACKAGE, module) for module in modules]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += imported_by(path)
    return file_fingerprint(sorted(found))


def file_fingerprint(paths: Iterable[str | Path]) -> str:
    total = sha256()
    for path in paths:
        with Path(path).open("rb") as file:
            total.update(file_digest(file, "sha256").digest())
    return total.hexdigest()[:16]


@cache
def imported_by(path: Path) -> list[Path]:
    """The package's files that this one imports, even inside functions."""
    found = [path.with_name("__init__.py")] if path.parent != _PACKAGE else []
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom) and node.level:
            names = [node.module] if node.module else [alias.name for alias in node.names]
            found += [_source(path.parents[node.level - 1], name) for name in names]
    return found


def _source(folder: Path, module: str) -> Path:
    path = folder.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
