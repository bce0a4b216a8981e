"""The hidden flux of walls with buried thermocouples, against finite elements with Tikhonov.

The truth comes from quadratic elements on a fine mesh. The peer has the same mesh, a first-order
penalty on the flux, and for each draw the α that proves best.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import skfem
from scipy.sparse.linalg import splu
from skfem.helpers import dot, grad

from mfs_cauchy import CauchyData, Domain, Polygon, reconstruct

CONDUCTIVITY, NOISE, STEP = 20.0, 0.1, 0.0005
"""W/(m K), K, and the mesh's width in m."""
_NODES, _REFINEMENTS = 61, 10


@dataclass
class Wall:
    """An outline along the axes, whose edge from `hot[0]` to `hot[1]` takes an unknown flux."""

    outline: list[tuple[float, float]]
    known: list[dict]
    hot: tuple[tuple[float, float], tuple[float, float]]
    flux: Callable[[np.ndarray], np.ndarray]
    """Out of the wall, at fractions of the hot edge."""
    sensors: np.ndarray
    axisymmetric: bool = False
    singular: tuple[float, float] | None = None
    """The mesh is graded towards it, since an even one may err by ten times the noise."""

    def along(self, fractions):
        return np.array(self.hot[0]) + np.outer(fractions, np.subtract(*self.hot[::-1]))

    @cached_property
    def model(self):
        """The sensors' true values, their values with no hot flux, and each flux node's effect."""
        low, high = np.min(self.outline, axis=0), np.max(self.outline, axis=0)
        lines = [
            np.linspace(a, b, round((b - a) / STEP) + 1) for a, b in zip(low, high, strict=True)
        ]
        mesh, shape = skfem.MeshTri.init_tensor(*lines), Polygon(self.outline)
        mesh = mesh.restrict(shape.nearest(mesh.p[:, mesh.t].mean(axis=1).T).distance < 0)
        for level in range(_REFINEMENTS if self.singular else 0):
            away = mesh.p[:, mesh.t].mean(axis=1).T - self.singular
            mesh = mesh.refined(np.flatnonzero(np.hypot(*away.T) < 3 * STEP / 2**level))
        basis = skfem.Basis(mesh, skfem.ElementTriP2())

        def weight(w):
            return w.x[0] if self.axisymmetric else 1

        def facets(where):
            def picks(x):
                limits = [(x["xy".index(axis)], np.ravel(ends)) for axis, ends in where.items()]
                return np.all([(c > e[0] - 1e-9) & (c < e[-1] + 1e-9) for c, e in limits], axis=0)

            return mesh.facets_satisfying(picks, boundaries_only=True)

        def load(edge, inflow):
            return skfem.LinearForm(lambda v, w: inflow(w.x) * v * weight(w)).assemble(edge)

        stiffness = skfem.BilinearForm(lambda u, v, w: dot(grad(u), grad(v)) * weight(w))
        mass = skfem.BilinearForm(lambda u, v, w: u * v * weight(w))
        matrix, known = CONDUCTIVITY * stiffness.assemble(basis), basis.zeros()
        values, fixed = basis.zeros(), np.zeros(0, int)
        for part in self.known:
            edge = basis.boundary(facets(part["where"]))
            if "u" in part:
                dofs = basis.get_dofs(facets(part["where"])).flatten()
                values[dofs], fixed = part["u"], np.append(fixed, dofs)
            elif "h" in part:
                matrix += part["h"] * mass.assemble(edge)
                known += part["h"] * part["ambient"] * load(edge, lambda x: 1)
            else:
                known -= part["flux"] * load(edge, lambda x: 1)

        start, stop = np.array(self.hot)
        hot = basis.boundary(facets(dict(zip("xy", np.sort(self.hot, axis=0).T, strict=True))))

        def fraction(x):
            return np.hypot(x[0] - start[0], x[1] - start[1]) / np.linalg.norm(stop - start)

        nodes = np.linspace(0, 1, _NODES)
        loads = [load(hot, lambda x: -self.flux(fraction(x))), known - matrix @ values]
        for hat in np.eye(_NODES):
            loads.append(load(hot, lambda x, hat=hat: -np.interp(fraction(x), nodes, hat)))
        free, probes = basis.complement_dofs(fixed), basis.probes(self.sensors.T).tocsc()
        solver = splu(matrix[free][:, free].tocsc())
        at_sensors = probes[:, free] @ solver.solve(np.transpose(loads)[free])
        cold = at_sensors[:, 1] + probes @ values
        return cold + at_sensors[:, 0], cold, at_sensors[:, 2:]

    def compare(self, seed):
        """Our relative error of the flux and our band's coverage; the peer's error; our time."""
        exact, cold, effects = self.model
        u = exact + NOISE * np.random.default_rng(seed).standard_normal(len(exact))
        fractions = (np.arange(100) + 0.5) / 100
        points, truth = self.along(fractions), self.flux(fractions)

        def error(flux):
            return np.linalg.norm(flux - truth) / np.linalg.norm(truth)

        peer, slopes = np.inf, np.diff(np.eye(_NODES), axis=0)
        for alpha in np.linalg.norm(effects, 2) * np.geomspace(1e-4, 1e3, 71):
            stacked = np.vstack([effects, alpha * slopes])
            nodal = np.linalg.lstsq(stacked, np.append(u - cold, np.zeros(len(slopes))))[0]
            peer = min(peer, error(np.interp(fractions, np.linspace(0, 1, _NODES), nodal)))

        start = time.perf_counter()
        field = reconstruct(
            Domain(Polygon(self.outline)),
            CauchyData(self.sensors, u),
            known=self.known,
            conductivity=CONDUCTIVITY,
            axisymmetric=self.axisymmetric,
        )
        flux, std = field.flux(points), field.flux_std(points)
        covered = np.mean(np.abs(flux - truth) <= 1.96 * std)
        return error(flux), covered, peer, time.perf_counter() - start, field.warnings


def row(start, stop, count):
    return np.linspace(start, stop, count)


def hot_spot(s):
    return -1e5 * (1 + np.exp(-(((s - 0.4) / 0.15) ** 2)))


def slope(s):
    return -1e5 * (1 + 0.6 * s + 0.25 * np.sin(7 * s))


PLATE = [(0, 0), (0.1, 0), (0.1, 0.02), (0, 0.02)]
SIDES = [{"where": {"x": 0}, "flux": 0}, {"where": {"x": 0.1}, "flux": 0}]
COOLED = {"h": 2000, "ambient": 300}
TOP = ((0, 0.02), (0.1, 0.02))
WALLS = {
    "cooled back": Wall(
        PLATE,
        [*SIDES, {"where": {"y": 0}, **COOLED}],
        TOP,
        hot_spot,
        row((0.004, 0.015), (0.096, 0.015), 16),
    ),
    "change in mid-edge": Wall(
        PLATE,
        [
            *SIDES,
            {"where": {"y": 0, "x": [0, 0.04]}, "u": 300},
            {"where": {"y": 0, "x": [0.04, 0.1]}, "flux": 0},
        ],
        TOP,
        slope,
        row((0.004, 0.015), (0.096, 0.015), 14),
        singular=(0.04, 0),
    ),
    "re-entrant corner": Wall(
        [(0, 0), (0.05, 0), (0.05, 0.02), (0.1, 0.02), (0.1, 0.04), (0, 0.04)],
        [
            *SIDES,
            {"where": {"y": 0}, "u": 290},
            {"where": {"x": 0.05}, **COOLED},
            {"where": {"y": 0.02}, **COOLED},
        ],
        ((0, 0.04), (0.1, 0.04)),
        hot_spot,
        row((0.004, 0.034), (0.096, 0.034), 18),
        singular=(0.05, 0.02),
    ),
    "tube": Wall(
        [(0.03, 0), (0.05, 0), (0.05, 0.1), (0.03, 0.1)],
        [{"where": {"y": 0}, "flux": 0}, {"where": {"y": 0.1}, "flux": 0}]
        + [{"where": {"x": 0.05}, **COOLED}],
        ((0.03, 0), (0.03, 0.1)),
        slope,
        row((0.035, 0.004), (0.035, 0.096), 16),
        axisymmetric=True,
    ),
    "disc on its axis": Wall(
        PLATE,
        [{"where": {"x": 0.1}, "flux": 5000}, {"where": {"y": 0}, **COOLED}],
        TOP,
        lambda s: -1e5 * (0.5 + np.exp(-((s / 0.3) ** 2))),
        row((0, 0.015), (0.096, 0.015), 14),
        axisymmetric=True,
    ),
}

if __name__ == "__main__":
    print(
        f"{'medians of 10 draws':20} {'error':>7} {'peer':>7} {'ratio':>6} {'coverage':>9} seconds"
    )
    for name, wall in WALLS.items():
        *scores, warnings = zip(*(wall.compare(seed) for seed in range(10)), strict=True)
        ours, _, peer, seconds = np.median(scores, axis=1)
        print(
            f"{name:20} {ours:7.4f} {peer:7.4f} {ours / peer:6.2f} {np.mean(scores[1]):9.2f} "
            f"{seconds:7.1f}  {sum(map(bool, warnings))} warned"
        )
