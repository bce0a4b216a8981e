"""How whole Snakemake runs grow with draws, cells, M, cores and chunks."""

from typing import Any

from harness import Cost, run_study, scratch

GRID = {"delta": 0.05, "M": 600, "N": list(range(20, 41)), "R": 3.2}
TEN_RADII = {"start": 2.8, "stop": 3.7, "num": 10}
BASE = {"grid": GRID, "draws": 20_000, "criteria": "lcurve"}


def cost(changes: dict[str, Any], *flags: str, cores: int = 1) -> Cost:
    with scratch() as folder:
        return run_study(folder, BASE | changes, *flags, cores=cores)


def tenfold() -> None:
    base = cost({})
    print(f"21 cells × 20,000 draws: {base.cpu:.1f} s of CPU, {base.megabytes:.0f} MB")
    for name, changes in {
        "draws": {"draws": 200_000},
        "cells": {"grid": GRID | {"R": TEN_RADII}},
        "M": {"grid": GRID | {"M": 6000}},
    }.items():
        more = cost(changes)
        print(f"  10 × {name}: {more.cpu / base.cpu:.1f} × the time, {more.megabytes:.0f} MB")


def two_cores() -> None:
    study = {"grid": GRID | {"R": TEN_RADII}, "draws": 40_000, "chunks": {"draw": 10_000}}
    one, two = (cost(study, cores=cores).wall for cores in (1, 2))
    print(f"210 cells × 40,000 draws: two cores are {one / two:.2f} × as fast as one ({one:.0f} s)")


def dry_run() -> None:
    wall = cost({"draws": 5000, "chunks": {"draw": 1}}, "--dry-run").wall
    print(f"A dry run of 5,000 chunks: {wall:.1f} s")


def large_merge() -> None:
    """With a tiny matrix and fixed values of α, so that solving is the lesser part."""
    alphas = {"start": 1e-6, "stop": 1, "num": 500, "scale": "log"}
    grid = {"delta": 0.05, "M": 10, "N": 4, "R": 3.2, "alpha": alphas}
    study = {"grid": grid, "draws": 100_000, "chunks": {"draw": 25_000}}
    with scratch() as folder:
        peak = run_study(folder, BASE | study, cores=2).megabytes
        size = (folder / "results/s/data.nc").stat().st_size / 2**20
    print(f"Solving, merging and summarizing a data.nc of {size:.0f} MB: {peak:.0f} MB at most")


if __name__ == "__main__":
    for benchmark in (tenfold, two_cores, dry_run, large_merge):
        benchmark()
