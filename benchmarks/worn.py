"""The faces of worn walls, found from their drawings: python benchmarks/worn.py.

The truth comes from quadratic finite elements, on a mesh along straight lines from the true face to
the cold side. The peer has the same elements, and starts from the true face. It moves that along
those lines by a spline on 33 knots, with a penalty on the wear's curvature, at the α that proves
best.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
import skfem
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree
from skfem.helpers import dot, grad

from mfs_cauchy import CauchyData, Domain, Polygon, reconstruct

_ALONG, _ACROSS, _KNOTS = 161, 13, 33
_FRACTIONS = np.linspace(0, 1, _ALONG)


def between(vertices):
    """Return points along a polyline, with as many on each of its edges."""
    steps = np.linspace(0, 1, len(vertices))
    return np.column_stack([np.interp(_FRACTIONS, steps, axis) for axis in np.transpose(vertices)])


def bump(at, width):
    return np.exp(-(((_FRACTIONS - at) / width) ** 2))


@dataclass
class BodyDescription:
    """A wall between its face as built and its cold side, whose ends are insulated."""

    built: np.ndarray
    cold: np.ndarray
    wear: np.ndarray
    """The share of each line that has gone."""
    sensors: np.ndarray
    conductivity: float | dict
    melt: float
    h: float
    noise: float
    axisymmetric: bool = True
    ambient: float = 30.0

    @property
    def is_ring(self):
        return np.allclose(self.built[0], self.built[-1])

    def face(self, wear):
        """A melt rounds the corners that it wears."""
        points = self.built + wear[:, None] * (self.cold - self.built)
        if not self.is_ring:
            points[8:-8] = gaussian_filter1d(points, 2.0, axis=0)[8:-8]
        return points

    def _k(self, u):
        if isinstance(self.conductivity, dict):
            return np.interp(u, *np.transpose(self.conductivity["u"]))
        return self.conductivity + 0 * u

    def readings(self, wear):
        """Return u at the sensors, by Picard's iteration if k depends on it."""
        face, shares = self.face(wear), np.linspace(0, 1, _ACROSS)[:, None, None]
        nodes = (face + shares * (self.cold - face))[:, : -1 if self.is_ring else None]
        index = np.arange(nodes[..., 0].size).reshape(nodes.shape[:2])
        index = np.hstack([index, index[:, :1]]) if self.is_ring else index
        a, b, c, d = (
            x.ravel() for x in (index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:])
        )
        mesh = skfem.MeshTri(nodes.reshape(-1, 2).T.copy(), np.hstack([[a, b, c], [a, c, d]]))
        basis = skfem.Basis(mesh, skfem.ElementTriP2())
        hot, cooled = (np.flatnonzero(np.isin(mesh.facets, x).all(axis=0)) for x in index[[0, -1]])

        def weight(w):
            return w.x[0] if self.axisymmetric else 1

        cooling = skfem.BilinearForm(lambda u, v, w: self.h * u * v * weight(w))
        cooling = cooling.assemble(basis.boundary(cooled))
        conduction = skfem.BilinearForm(
            lambda u, v, w: self._k(w.last) * dot(grad(u), grad(v)) * weight(w)
        )
        u, load = basis.zeros() + self.melt, cooling @ (basis.zeros() + self.ambient)
        for _ in range(8 if isinstance(self.conductivity, dict) else 1):
            matrix = conduction.assemble(basis, last=u) + cooling
            u = skfem.solve(*skfem.condense(matrix, load, u, D=basis.get_dofs(hot)))
        return basis.probes(self.sensors.T) @ u

    @cached_property
    def exact(self):
        return self.readings(self.wear)

    def draw(self, seed):
        return np.random.default_rng(seed).normal(self.exact, self.noise)

    def drawing(self):
        """Return the domain, and the conditions that a plant knows."""
        melt, air = {"u": self.melt, "shape": "unknown"}, {"h": self.h, "ambient": self.ambient}
        if self.is_ring:
            return Domain(Polygon(self.cold), [Polygon(self.built)]), [air, melt]
        outline = shapely.Polygon([*self.cold, *self.built[::-1]]).simplify(1e-9).exterior
        vertices = shapely.get_coordinates(outline)[:-1]
        known = []
        for start, stop in zip(vertices, np.roll(vertices, -1, axis=0), strict=True):
            middle = shapely.Point((start + stop) / 2)
            where = dict(zip("xy", np.sort([start, stop], axis=0).T.tolist(), strict=True))
            if shapely.LineString(self.cold).distance(middle) < 1e-9:
                known.append({"where": where, **air})
            elif shapely.LineString(self.built).distance(middle) > 1e-6 and middle.x > 0:
                known.append({"where": where, "flux": 0})
        return Domain(Polygon(vertices)), [*known, melt]

    def reconstruct(self, u, position_std=None, **options):
        domain, known = self.drawing()
        body = {"known": known, "conductivity": self.conductivity} | options
        data = CauchyData(self.sensors, u, u_std=self.noise, position_std=position_std)
        return reconstruct(domain, data, axisymmetric=self.axisymmetric, **body)

    def errors(self, face):
        """Return how far 400 even points of the true face are from another, and those points."""
        truth = shapely.LineString(self.face(self.wear))
        points = truth.interpolate(np.linspace(0, 1, 400), normalized=True)
        found = shapely.LinearRing(face) if self.is_ring else shapely.LineString(face)
        return shapely.distance(points, found), shapely.get_coordinates(points)

    def score(self, field):
        """Return the root mean square error, the coverage, and the median half-width."""
        errors, points = self.errors(field.face)
        half_width = 1.96 * field.face_std[KDTree(field.face).query(points)[1]]
        return np.sqrt(np.mean(errors**2)), np.mean(errors <= half_width), np.median(half_width)

    @cached_property
    def _jacobian(self):
        """The spline's (lines, knots) functions, and their (sensors, knots) effects."""
        knots, values = np.linspace(0, 1, _KNOTS), np.eye(_KNOTS)
        if self.is_ring:
            values = values[:, :-1] + np.outer(values[:, -1], values[0, :-1])
        spline = CubicSpline(knots, values, bc_type="periodic" if self.is_ring else "natural")
        functions = spline(_FRACTIONS)
        moved = [self.readings(self.wear + 1e-4 * own) for own in functions.T]
        return functions, (np.array(moved) - self.exact).T / 1e-4

    def peer(self, u):
        functions, J = self._jacobian
        weights = np.linalg.lstsq(functions, self.wear)[0]
        eye = np.eye(len(weights))
        D = np.diff(np.vstack([eye, eye[:2]]) if self.is_ring else eye, 2, axis=0)
        data, errors = np.append(u - self.exact + J @ weights, np.zeros(len(D))), []
        for alpha in np.linalg.norm(J, 2) * np.geomspace(1e-4, 1e3, 50):
            wear = functions @ np.linalg.lstsq(np.vstack([J, alpha * D]), data)[0]
            errors.append(np.sqrt(np.mean(self.errors(self.face(wear))[0] ** 2)))
        return min(errors)


def _hearth(wear, conductivity):
    sensors = [
        *((r, z) for z in (0.3, 0.8) for r in np.linspace(0.1, 5.5, 7)),
        *((6.6, z) for z in np.linspace(0.8, 5.7, 8)),
        *((6.25, z) for z in np.linspace(1.5, 5.3, 5)),
    ]
    built, cold = between([(0, 2.4), (4.8, 2.4), (4.8, 6)]), between([(0, 0), (7, 0), (7, 6)])
    return BodyDescription(built, cold, wear, np.array(sensors), conductivity, 1150, 150, 1.5)


def _circle(radius, fractions=_FRACTIONS):
    return radius * np.column_stack([np.cos(2 * np.pi * fractions), np.sin(2 * np.pi * fractions)])


BODIES: dict[str, Callable[[], BodyDescription]] = {
    "A ladle's wall, 20 thermocouples": lambda: BodyDescription(
        between([(1.5, 0), (1.5, 2.5)]),
        between([(1.75, 0), (1.75, 2.5)]),
        0.1 + 0.36 * bump(0.7, 0.12) + 0.12 * bump(0.2, 0.15),
        np.linspace((1.7, 0.06), (1.7, 2.44), 20),
        *(3.0, 1600, 25, 2.0),
    ),
    "A hearth worn to a bowl, 27": lambda: _hearth(0.08 + 0.37 * bump(0, 0.45), 12.0),
    "The same at its corner, with k(u)": lambda: _hearth(
        0.12 + 0.3 * bump(0.5, 0.17), {"u": [[0, 10], [600, 13], [1200, 18]]}
    ),
    "A kiln's shell, scanned at 90 points": lambda: BodyDescription(
        _circle(1.7),
        _circle(2.0),
        0.12 + 0.38 * bump(0.3, 0.05) + 0.06 * np.cos(4 * np.pi * _FRACTIONS + 1),
        _circle(1.999, np.arange(90) / 90),
        *(2.0, 1400, 30, 1.0),
        axisymmetric=False,
    ),
}


def measured(body, seeds=range(3)):
    """Return the median error, coverage, half-width, error of the peer, and time."""
    rows = []
    for seed in seeds:
        start = time.perf_counter()
        field = body.reconstruct(body.draw(seed))
        rows.append([*body.score(field), body.peer(body.draw(seed)), time.perf_counter() - start])
        print(*field.warnings, sep="\n", end="\n" * bool(field.warnings), file=sys.stderr)
    return np.median(rows, axis=0)


if __name__ == "__main__":
    print("| Body | Deepest wear | Error | The peer's | Coverage | Half-width | Seconds |")
    for name, make in BODIES.items():
        body = make()
        deepest = body.errors(body.built)[0].max()
        error, coverage, half_width, peer, seconds = measured(body)
        print(
            f"| {name} | {1e3 * deepest:,.0f} | {1e3 * error:.1f} | {1e3 * peer:.1f} | "
            f"{coverage:.2f} | {1e3 * half_width:.1f} | {seconds:.0f} |",
            flush=True,
        )
