"""Today's code beside the last release's, in one run: python benchmarks/release.py [PART ...].

The parts are `draws` (of `auto` in a study), `sensors` (`solve` on 100,000) and `default` (the
whole default run). The release comes from the repository's history, and gets today's libraries.
"""

import argparse
import io
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import xarray as xr
from harness import BIN, ROOT, Cost, measure, scratch
from sensors import write_ring

RELEASE = "27a99be"
DRAWS, REPEATS = 150, 3


def snakemake(home: Path, *arguments: str) -> tuple[Cost, dict[str, float]]:
    """With the median error of `auto` in each study that has it."""
    with scratch() as folder:
        command = [BIN / "snakemake", "--snakefile", home / "Snakefile", *arguments]
        cost = measure(command, folder, home)
        errors = {}
        for path in folder.glob("results/*/data.nc"):
            if "auto" in (error := xr.load_dataset(path).error).criterion:
                errors[path.parent.name] = error.sel(criterion="auto").median().item()
        return cost, errors


def run_draws(home: Path, study: str, count: int) -> tuple[float, float]:
    """The CPU seconds of a whole run, and its median error."""
    keys = f"draws: {count}, criteria: auto, chunks: {{draw: {count}}}"
    override, target = f"studies={{{study}: {{{keys}}}}}", f"results/{study}/data.nc"
    cost, errors = snakemake(home, target, "--cores", "1", "--config", override)
    return cost.cpu, errors[study]


def draws(homes: list[Path]) -> None:
    """The fastest of some alternating runs. One with a single draw is taken off, as start-up."""
    for study in ("disk", "annulus_noisy"):
        runs = [
            [[run_draws(home, study, count) for count in (1, 1 + DRAWS)] for home in homes]
            for _ in range(REPEATS)
        ]
        short, long = np.min(runs, axis=0).swapaxes(0, 1)
        ours, theirs = 1e3 * (long[:, 0] - short[:, 0]) / DRAWS
        error, their_error = long[:, 1]
        print(
            f"a draw of auto, {study}: {ours:.0f} ms against {theirs:.0f} ms, {theirs / ours:.1f} "
            f"times as fast; median errors {error:.3g} and {their_error:.3g}"
        )


def sensors(homes: list[Path]) -> None:
    with scratch() as folder:
        arguments = write_ring(folder, 100_000)
        ours, theirs = (
            measure([sys.executable, "-m", "mfs_cauchy", *arguments], folder, home)
            for home in homes
        )
    print(
        f"100,000 sensors: {ours.wall:.0f} s and {ours.megabytes:.0f} MB against {theirs.wall:.0f} "
        f"s and {theirs.megabytes:.0f} MB, {theirs.wall / ours.wall:.1f} times as fast"
    )


def default(homes: list[Path]) -> None:
    ours, theirs = (snakemake(home, "--cores", "8")[0] for home in homes)
    print(
        f"the default run: {ours.wall:.0f} s against {theirs.wall:.0f} s, and {ours.cpu:.0f} s of "
        f"processor time against {theirs.cpu:.0f} s"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (draws, sensors, default)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", default=["draws"])
    names = parser.parse_args().parts
    if not parts.keys() >= set(names):
        parser.error(f"the parts are {', '.join(parts)}")
    with scratch() as release:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(release, filter="data")
        subprocess.run([sys.executable, "-m", "compileall", "-q", release / "src"], check=True)
        for name in names:
            parts[name]([ROOT, release])
