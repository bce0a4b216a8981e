"""This module locates the packaged workflow and config, and sets up working folders for them.

A working folder is one in which a user runs `snakemake`. `mfs-cauchy init` fills it with copies of
the config and of Snakemake's profiles, and with a short Snakefile that includes the packaged one.
The workflow and `mfs-cauchy check` ask here which config applies.
"""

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
    candidates = (Path("config/config.yaml"), home / "config/config.yaml")
    existing = [path for path in candidates if path.exists()]
    return existing[:1]


def initialize(folder: Path) -> tuple[list[Path], list[Path]]:
    """Set up a working folder. Return the files written, and those kept because they exist."""
    source_of = {folder / source.relative_to(HOME): source for source in _packaged_files()}
    targets = list(source_of)
    needed_folders = {parent for target in targets for parent in target.parents}
    for needed in needed_folders:
        if needed.exists() and not needed.is_dir():
            raise InputError(f"{needed}: a folder is needed here, but this is a file")
    kept = [target for target in targets if target.exists() or target.is_symlink()]
    written = [target for target in targets if target not in kept]
    for target in written:
        target.parent.mkdir(parents=True, exist_ok=True)
        with replacing(target) as partial:  # a temporary file, which then becomes the target
            if target.name == "Snakefile":
                partial.write_text(_STUB, encoding="utf-8")
            else:
                shutil.copyfile(source_of[target], partial)
    return written, kept


def _packaged_files() -> list[Path]:
    """Return the files under `HOME` of which a working folder gets a counterpart."""
    files = [Path(SNAKEFILE)]
    for subfolder in ("config", "profiles", "workflow/profiles"):
        for path in sorted((HOME / subfolder).rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts:
                files.append(path)
    return files
