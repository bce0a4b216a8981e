"""Writes this folder's tables: a steel pipe with hot fluid above cold, cooled from outside.

The field is a Fourier series that meets the inner wall's temperature and Newton's law of cooling.
"""

from pathlib import Path

import numpy as np

CENTRE, INNER, OUTER = np.array([12500.0, 8200.0]), 80.0, 110.0  # mm
CONDUCTIVITY, TRANSFER, AMBIENT = 0.045, 3e-4, 300.0  # W/(mm K), W/(mm² K), K


def inner_temperature(theta):
    return 560 + 40 * np.tanh(1.5 * np.sin(theta - 0.3) - 0.4)


def outer_temperature(theta):
    wall = np.fft.rfft(inner_temperature(np.arange(128) * 2 * np.pi / 128) - AMBIENT) / 128
    n, biot, width = np.arange(1, len(wall)), TRANSFER * OUTER / CONDUCTIVITY, np.log(OUTER / INNER)
    modes = 2 * wall[1:] / (np.cosh(n * width) + biot / n * np.sinh(n * width))
    mean = wall[0].real / (1 + biot * width)
    return AMBIENT + mean + (np.exp(1j * np.outer(theta, n)) @ modes).real


def circle(radius, count):
    theta = 2 * np.pi * np.arange(count) / count
    return theta, CENTRE + radius * np.column_stack([np.cos(theta), np.sin(theta)])


def simulate(folder, seed=0):
    """The noise is Gaussian: 1% of the temperature's variation, and 1% of the flux."""
    random = np.random.default_rng(seed)
    theta, sensors = circle(OUTER, 120)
    u = outer_temperature(theta)
    flux = TRANSFER * (u - AMBIENT) * (1 + 0.01 * random.standard_normal(len(u)))
    u += 0.01 * np.ptp(u) * random.standard_normal(len(u))
    theta, inner = circle(INNER, 120)
    for name, header, columns in [
        ("sensors", "x [mm],y [mm],u [K],flux [W/mm2]", [sensors, u.round(2), flux.round(6)]),
        ("outer", "x [mm],y [mm]", [sensors]),
        ("inner", "x [mm],y [mm]", [inner]),
        ("truth", "x [mm],y [mm],u [K]", [inner, inner_temperature(theta)]),
    ]:
        table = np.column_stack(columns)
        np.savetxt(folder / f"{name}.csv", table, "%.8g", ",", header=header, comments="")


if __name__ == "__main__":
    simulate(Path(__file__).parent)
