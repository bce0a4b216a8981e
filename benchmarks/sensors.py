"""How `mfs-cauchy solve` grows with the number of sensors and of frames."""

from pathlib import Path

import numpy as np
import pandas as pd
from harness import BIN, Cost, measure, scratch

SOLVE = ["solve", "sensors.csv", "--boundary", "outer.csv", "--boundary", "inner.csv"]
OUT = ["--out", "result.nc"]


def circle(count: int, radius: float) -> pd.DataFrame:
    theta = 2 * np.pi * np.arange(count) / count
    return pd.DataFrame({"x": radius * np.cos(theta), "y": radius * np.sin(theta)})


def _write(folder: Path, sensors: pd.DataFrame) -> None:
    tables = {"sensors": sensors, "outer": circle(360, 1), "inner": circle(360, 0.5)}
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)


def write_ring(folder: Path, count: int) -> list[str]:
    """Potential and flux on the outside, with 1% noise. Returns the command's arguments."""
    sensors, random = circle(count, 1), np.random.default_rng(0)
    z = sensors.x + 1j * sensors.y
    exact = {"u": np.real(z**2 + 0.2 / z), "dudn": np.real(2 * z**2 - 0.2 / z)}
    for name, values in exact.items():
        sensors[name] = values + 0.01 * np.abs(values).max() * random.standard_normal(count)
    _write(folder, sensors)
    return [*SOLVE, *OUT]


def write_buried(folder: Path, count: int, frames: int = 1) -> list[str]:
    """Sensors in an insulated ring, of whose readings 2% are missing."""
    sensors, random = circle(count, 0.8), np.random.default_rng(0)
    z = (sensors.x + 1j * sensors.y).to_numpy()
    u = np.outer(1 + np.linspace(0, 1, frames), np.real(z + 1 / z + 0.2 * (z**2 + z**-2)))
    u += 0.01 * random.standard_normal(u.shape)
    u[random.random(u.shape) < 0.02] = np.nan
    _write(folder, pd.concat(sensors.assign(time=time, u=row) for time, row in enumerate(u)))
    return [*SOLVE, "--insulated", *OUT]


def cost(write, *sizes: int) -> Cost:
    with scratch() as folder:
        return measure([BIN / "mfs-cauchy", *write(folder, *sizes)], folder)


if __name__ == "__main__":
    for name, write, few, many in [
        ("ring, sensors", write_ring, [10_000], [100_000]),
        ("buried, sensors", write_buried, [10_000], [100_000]),
        ("buried, sensors × 20 frames", write_buried, [1000, 20], [10_000, 20]),
        ("buried, 100 sensors × frames", write_buried, [100, 200], [100, 2000]),
    ]:
        small, large = cost(write, *few), cost(write, *many)
        print(
            f"{name}: {few} take {small.wall:.1f} s and {small.megabytes:.0f} MB, and {many} take "
            f"{large.wall:.1f} s and {large.megabytes:.0f} MB"
        )
