"""This module locates the packaged workflow and config, and sets up working folders for them."""

import shutil
from pathlib import Path

from .errors import InputError
from .files.outputs.atomic import replacing

_PACKAGE = Path(__file__).resolve().parent
HOME = _PACKAGE / "_project" if (_PACKAGE / "_project").is_dir() else _PACKAGE.parents[1]
"""This folder holds the Snakefile: `_project` in an installed package, or else the checkout."""

SNAKEFILE = str(HOME / "Snakefile")
"""Every working folder's Snakefile imports this name, so it must stay."""

_STUB = """# Runs the workflow of the installed mfs-cauchy on config/config.yaml.

from mfs_cauchy.project import SNAKEFILE


include: SNAKEFILE


# An included file cannot set the default target.
rule default:
    input:
        rules.all.input,
"""


def default_config(home: Path) -> list[Path]:
    """Return a list of at most one config file: the working directory's, or else that in `home`.

    `home` is the folder of the Snakefile.
    """
    places = (Path("config/config.yaml"), home / "config/config.yaml")
    return [path for path in places if path.exists()][:1]


def initialize(folder: Path) -> tuple[list[Path], list[Path]]:
    """Set up a working folder. Return the files written, and those kept because they exist."""
    sources = [
        path
        for part in ("config", "profiles", "workflow/profiles")
        for path in sorted((HOME / part).rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    ]
    targets = {folder / path.relative_to(HOME): path for path in [Path(SNAKEFILE), *sources]}
    for parent in {parent for target in targets for parent in target.parents}:
        if parent.exists() and not parent.is_dir():
            raise InputError(f"{parent}: a folder is needed here, but this is a file")
    kept = [target for target in targets if target.exists() or target.is_symlink()]
    written = [target for target in targets if target not in kept]
    for target in written:
        target.parent.mkdir(parents=True, exist_ok=True)
        with replacing(target) as partial:
            if target.name == "Snakefile":
                partial.write_text(_STUB, encoding="utf-8")
            else:
                shutil.copyfile(targets[target], partial)
    return written, kept
