"""How `mfs-cauchy solve` grows with the number of sensors, on a ring with 1% noise."""

import numpy as np
import pandas as pd
from harness import BIN, Cost, measure, scratch

SOLVE = "solve sensors.csv --boundary outer.csv --boundary inner.csv --out result.nc"


def circle(count: int, radius: float) -> pd.DataFrame:
    theta = 2 * np.pi * np.arange(count) / count
    return pd.DataFrame({"x": radius * np.cos(theta), "y": radius * np.sin(theta)})


def solve(count: int) -> Cost:
    sensors = circle(count, 1)
    z = sensors.x + 1j * sensors.y
    exact = {"u": np.real(z**2 + 0.2 / z), "dudn": np.real(2 * z**2 - 0.2 / z)}
    random = np.random.default_rng(0)
    for name, values in exact.items():
        sensors[name] = values + 0.01 * np.abs(values).max() * random.standard_normal(count)
    tables = {"sensors": sensors, "outer": circle(360, 1), "inner": circle(360, 0.5)}
    with scratch() as folder:
        for name, table in tables.items():
            table.to_csv(folder / f"{name}.csv", index=False)
        cost = measure([BIN / "mfs-cauchy", *SOLVE.split()], folder)
    print(f"{count:7,} sensors: {cost.wall:5.1f} s, {cost.megabytes:5.0f} MB")
    return cost


if __name__ == "__main__":
    few, many = solve(10_000), solve(100_000)
    time, memory = many.wall / few.wall, many.megabytes / few.megabytes
    print(f"Ten times the sensors: {time:.1f} × the time, {memory:.1f} × the memory")
