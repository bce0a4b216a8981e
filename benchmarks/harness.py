"""Running a command in a scratch folder, and measuring it with all its child processes."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import yaml

ROOT = Path(__file__).resolve().parents[1]
BIN = Path(sys.executable).parent
DISK = yaml.safe_load((ROOT / "config/config.yaml").read_text("utf-8"))["problems"]["disk"]


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float
    """The peak of the largest process."""


def measure(command: Sequence[str | Path], folder: Path, home: Path = ROOT) -> Cost:
    """With the package of the checkout `home`."""
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    environment["PYTHONPATH"] = str(home / "src")
    with tempfile.TemporaryFile("w+") as output:
        start = time.monotonic()
        process = subprocess.Popen(
            command, cwd=folder, env=environment, stdout=output, stderr=output
        )
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.monotonic() - start
        if status:
            output.seek(0)
            sys.exit(output.read()[-3000:])
    return Cost(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def run_study(folder: Path, study: dict[str, Any], *flags: str, cores: int = 1) -> Cost:
    """Snakemake from start to results/s/data.nc, for a study of the disk."""
    config = {"problems": {"disk": DISK}, "studies": {"s": {"problem": "disk", **study}}}
    (folder / "config").mkdir(exist_ok=True)
    (folder / "config/config.yaml").write_text(yaml.safe_dump(config))
    snakemake = [BIN / "snakemake", "--snakefile", ROOT / "Snakefile", "--cores", str(cores)]
    return measure([*snakemake, "results/s/data.nc", *flags], folder)
