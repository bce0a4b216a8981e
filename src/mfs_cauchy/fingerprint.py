"""This module computes fingerprints (hashes) of files, and of code with all that it imports.

Snakemake does not notice edits to the modules that a script imports. So the pipeline's plan records
a fingerprint of each job's code, and reruns the job when that changes. Imports are found by parsing
the source files; nothing is run.
"""

import ast
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from hashlib import file_digest, sha256
from pathlib import Path
from typing import NamedTuple, TypedDict

from . import _HOMES
from .errors import InputError

PACKAGE = Path(__file__).parent


class CodeFingerprint(TypedDict):
    """This record lists some of the package's source files, with one fingerprint of them all."""

    files: list[str]
    """The paths are relative to the package's folder."""
    fingerprint: str


class _Import(NamedTuple):
    """An import statement gives one of these records for each name that it imports."""

    module: str
    """For both `import a` and `from a import b`, the module is a."""
    name: str
    """For `from a import b` the name is a.b, since b may be a module too."""
    is_in_function: bool


def file_fingerprint(paths: Iterable[str | Path]) -> str:
    """Return 16 hexadecimal digits of a SHA-256 hash of the files' contents, in the given order."""
    total = sha256()
    for path in paths:
        with Path(path).open("rb") as file:
            total.update(file_digest(file, "sha256").digest())
    return total.hexdigest()[:16]


def package_files(*modules: str, unused: Collection[str] = ()) -> list[Path]:
    """Return the files of this package's modules, such as "sweep.solve", and of their imports.

    An import of one of the `unused` modules is not followed if it stands inside a function.
    """
    full_names = [f"{PACKAGE.name}.{name}" for name in modules]
    unused_full_names = [f"{PACKAGE.name}.{name}" for name in unused]
    return module_files([PACKAGE.parent], full_names, PACKAGE.name, unused_full_names)


def module_files(
    roots: Sequence[Path],
    modules: Iterable[str],
    within: str | None = None,
    unused: Collection[str] = (),
) -> list[Path]:
    """Return the files under the roots that importing these modules may run.

    Imports inside functions count too, unless they are of the `unused` modules. With `within`, only
    that top-level package is followed.
    """
    files: set[Path] = set()
    waiting = list(modules)
    seen = set()
    while waiting:
        name = waiting.pop()
        if not name or name in seen:
            continue
        top_level = name.split(".")[0]
        if within is not None and top_level != within:
            continue
        seen.add(name)
        parent = name.rpartition(".")[0]
        waiting.append(parent)  # importing a.b runs a/__init__.py too
        for path, package in _sources(roots, name):
            files.add(path)
            imports = _imports(path, path.read_bytes(), package)
            waiting += [
                imported.name
                for imported in imports
                if not (imported.is_in_function and imported.module in unused)
            ]
    return sorted(files)


def package_imports(paths: Iterable[str]) -> list[str]:
    """Return the modules of this package that users' source files import.

    `_HOMES` gives the module that defines each public name, as "geometry.curves" for `Circle`. An
    import of the whole package counts as one of all those modules.
    """
    modules: set[str] = set()
    for path in map(Path, paths):
        for imported in _imports(path, path.read_bytes(), ""):
            top_level, _, name = imported.name.partition(".")
            if top_level != PACKAGE.name:
                continue
            if name in ("", "*"):
                modules.update(_HOMES.values())
            else:
                modules.add(_HOMES.get(name, name))
    return sorted(modules)


def _sources(roots: Sequence[Path], name: str) -> Iterator[tuple[Path, str]]:
    """Yield each file that may be this module, with the package that it is in."""
    for root in roots:
        stem = root.joinpath(*name.split("."))
        if (stem / "__init__.py").is_file():
            yield stem / "__init__.py", name
        if stem.with_suffix(".py").is_file():
            yield stem.with_suffix(".py"), name.rpartition(".")[0]


@lru_cache(maxsize=1024)
def _imports(path: Path, source: bytes, package: str) -> list[_Import]:
    """List what a source file imports. Relative imports are resolved against `package`."""
    try:
        tree = ast.parse(source)
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}") from None
    imports = []
    for node, is_in_function in _statements(tree, False):
        if isinstance(node, ast.Import):
            imports += [_Import(alias.name, alias.name, is_in_function) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = _absolute_module(node, package)
            names = [f"{module}.{alias.name}".lstrip(".") for alias in node.names]
            imports += [_Import(module, name, is_in_function) for name in names]
    return imports


def _absolute_module(node: ast.ImportFrom, package: str) -> str:
    """Return the full name of the module to import from, as a.c for ..c within the package a.b."""
    parents = []
    if node.level:  # the number of leading dots
        parts = package.split(".")
        parents = parts[: len(parts) - node.level + 1]
    return ".".join(part for part in [*parents, node.module] if part)


def _statements(node: ast.AST, is_in_function: bool) -> Iterator[tuple[ast.AST, bool]]:
    """Yield each statement under `node` that may run, and whether it is inside a function.

    The body of `if TYPE_CHECKING` is skipped.
    """
    is_for_types = isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"
    children = getattr(node, "orelse", []) if is_for_types else ast.iter_child_nodes(node)
    is_in_function |= isinstance(node, ast.FunctionDef)
    for child in children:
        if not isinstance(child, ast.expr):
            yield child, is_in_function
            yield from _statements(child, is_in_function)
