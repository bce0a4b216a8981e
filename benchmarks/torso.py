"""`auto` against plain MFS on measured potentials: python benchmarks/torso.py FOLDER.

The folder holds tank.off, cage.off, electrodes.nc (the input) and cage.nc (the measured answer).
Both NetCDF files have x, y and z over `point`, and u over `time` and `point`.
With --part, those frames are solved alone, and compared with the same frames of the whole.
"""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr
from harness import BIN, Cost, measure, scratch

from mfs_cauchy.arrays import Array
from mfs_cauchy.equations.laplace import LAPLACE
from mfs_cauchy.files.shapes.boundaries import read_boundary
from mfs_cauchy.reconstruction.band import BAND
from mfs_cauchy.regularization.criteria import CRITERIA
from mfs_cauchy.regularization.path import Decomposition
from mfs_cauchy.regularization.search import choose

MANY_FRAMES = 500


def points(file: xr.Dataset) -> Array:
    return np.column_stack([file.x, file.y, file.z]).astype(float)


def errors(u: Array, truth: Array) -> Array:
    return np.linalg.norm(u - truth, axis=-1) / np.linalg.norm(truth, axis=-1)


def report(name: str, u: Array, truth: Array) -> None:
    is_live = truth.any(axis=1)  # a frame that served as the baseline is 0 throughout
    u, truth = u[is_live], truth[is_live]
    correlation = np.median([np.corrcoef(a, b)[0, 1] for a, b in zip(u, truth, strict=True)])
    print(f"{name:24} {correlation:11.3f} {np.median(errors(u, truth)):10.3g}")


def coverage(result: xr.Dataset, truth: Array) -> float:
    return float(np.mean(np.abs(result.u.values - truth) <= BAND * result.u_std.values))


def solve(folder: Path, electrodes: xr.Dataset, cage: xr.Dataset) -> tuple[xr.Dataset, Cost]:
    """The command, which is given the cage's positions and none of its potentials."""
    command = ["solve", "electrodes.nc", "--insulated", "--at", "points.nc", "--out", "result.nc"]
    meshes = ["--boundary", folder / "tank.off", "--boundary", folder / "cage.off"]
    with scratch() as work:
        electrodes.to_netcdf(work / "electrodes.nc")
        cage.drop_dims("time").to_netcdf(work / "points.nc")
        cost = measure([BIN / "mfs-cauchy", *command, *meshes], work)
        return xr.load_dataset(work / "result.nc"), cost


def plain(folder: Path, electrodes: xr.Dataset, cage: xr.Dataset, noise: Array) -> None:
    """Sources on the meshes scaled by 1.2 and 0.8, and zero flux fitted at the electrodes."""
    tank, heart = (read_boundary(folder / name) for name in ("tank.off", "cage.off"))
    scaled = ((tank, 1.2), (heart, 0.8))
    sources = np.vstack([b.centroid + k * (b.nodes - b.centroid) for b, k in scaled])
    sensors, truth = points(electrodes), cage.u.values
    directions = (None, tank.nearest(sensors).normals)
    svd = Decomposition(np.vstack([LAPLACE.kernel(sensors, sources, d) for d in directions]))
    modes = svd.V.T @ LAPLACE.kernel(points(cage), sources).T
    for name in CRITERIA:
        fields = []
        for u, answer, std in zip(electrodes.u.values, truth, noise, strict=True):
            family = svd.project(np.append(u, 0 * u)[None].astype(float))
            family.noise_norm = np.array([std * np.sqrt(len(u))])
            if name == "oracle":
                family.error_of = lambda w, answer=answer: errors(w @ modes, answer)
            fields.append(family.coordinates_at(choose(name, family).alpha)[0] @ modes)
        report(f"plain, {name}", np.array(fields), truth)


def compare_part(
    folder: Path, electrodes: xr.Dataset, cage: xr.Dataset, whole: xr.Dataset, frames: range
) -> None:
    alone, _ = solve(folder, electrodes.isel(time=frames), cage)
    truth = cage.u.values[frames]
    for name, result in (("alone", alone), ("in the whole", whole.isel(time=frames))):
        print(
            f"Frames {frames[0]} to {frames[-1]}, {name}: error "
            f"{np.median(errors(result.u.values, truth)):.3f}, "
            f"coverage {coverage(result, truth):.2f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--part", nargs=2, type=int, action="append", metavar=("FIRST", "LAST"))
    options = parser.parse_args()
    folder = options.folder.resolve()
    for name in ("tank.off", "cage.off", "electrodes.nc", "cage.nc"):
        if not (folder / name).is_file():
            parser.error(f"{folder / name}: no such file")
    electrodes, cage = (
        xr.load_dataset(folder / name, decode_times=False).transpose("time", "point")
        for name in ("electrodes.nc", "cage.nc")
    )
    result, cost = solve(folder, electrodes, cage)
    print(f"{'median over frames':24} {'correlation':>11} {'error':>10}")
    report("auto", result.u.values, cage.u.values)
    plain(folder, electrodes, cage, result.u_noise.values)

    print(f"The 95% band of auto covers {coverage(result, cage.u.values):.1%} of the answer.")
    print("Its warnings:", result.attrs["warnings"])
    for first, last in options.part or ():
        compare_part(folder, electrodes, cage, result, range(first, last + 1))
    print(f"{electrodes.sizes['time']} frames: {cost.wall:.1f} s, {cost.megabytes:.0f} MB")
    times = np.linspace(electrodes.time.values[0], electrodes.time.values[-1], MANY_FRAMES)
    _, many = solve(folder, electrodes.interp(time=times), cage)
    print(f"{MANY_FRAMES} frames, interpolated: {many.wall / cost.wall:.2f} × the time")


if __name__ == "__main__":
    main()
