"""Writes this folder's data: an electrically heated steel plate, which a jet cools from above.

A camera sees its underside. The field is a sum of modes cos(mπx/L) cos(nπy/W), each of which meets
the insulated edges and the loss to the room. Galerkin's method fits their sum to the jet's h.
"""

from pathlib import Path

import numpy as np
import trimesh

SIZE = LENGTH, WIDTH, THICKNESS = 0.06, 0.04, 0.004
CONDUCTIVITY, HEAT_SOURCE, LOSS, ROOM, JET, NOISE = 15.0, 1e7, 10.0, 22.0, 20.0, 0.03
PIXEL, MODES = 0.0025, 16


def h(x, y):
    return 600 + 900 * np.exp(-((x - 0.025) ** 2 + (y - 0.02) ** 2) / 0.012**2)


def grid(step):
    """Return the centres of squares that cover a face, as (rows, columns) arrays."""
    return np.meshgrid(*(np.arange(step / 2, side, step) for side in SIZE[:2]))


def underside(x, y):
    """Return the temperature there, in °C."""
    waves = [np.pi / side * np.arange(MODES) for side in SIZE[:2]]
    a, b = (np.ravel(own) for own in np.meshgrid(*waves))
    c = np.hypot(a, b) + 1e-6

    def modes(x, y):
        return np.cos(np.outer(x, a)) * np.cos(np.outer(y, b))

    cosh, sinh, ratio = np.cosh(c * THICKNESS), np.sinh(c * THICKNESS), LOSS / CONDUCTIVITY / c
    on_top, transfer = modes(*grid(0.001)), h(*grid(0.001)).ravel()
    cooling = CONDUCTIVITY * c * (sinh + ratio * cosh) + np.outer(transfer, cosh + ratio * sinh)
    # The particular solution is ROOM − q z² / 2k.
    excess = ROOM - HEAT_SOURCE * THICKNESS**2 / (2 * CONDUCTIVITY) - JET
    load = HEAT_SOURCE * THICKNESS - transfer * excess
    weights = np.linalg.solve(on_top.T @ (cooling * on_top), on_top.T @ load)
    return ROOM + (modes(x, y) @ weights).reshape(x.shape)


if __name__ == "__main__":
    folder = Path(__file__).parent
    image = np.random.default_rng(0).normal(underside(*grid(PIXEL)), NOISE)
    np.savetxt(folder / "image.csv", image, "%.3f", ",", header="Unit: °C", comments="")
    trimesh.creation.box(bounds=[(0, 0, 0), SIZE]).export(folder / "plate.off", digits=4)
    x, y = (own.ravel() for own in grid(0.004))
    table = np.column_stack([x, y, np.full(len(x), THICKNESS), h(x, y)])
    header = "x [m],y [m],z [m],h [W/(m2 K)]"
    np.savetxt(folder / "truth.csv", table, "%.5g", ",", header=header, comments="")
