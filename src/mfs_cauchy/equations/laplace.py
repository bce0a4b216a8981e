"""The Laplace equation Δu = 0 is posed in the plane, in space, or in a body of revolution.

Its fundamental solutions, or kernels, at the distance r = ‖p − q‖ of a point p from a source q are

    2D    G = −ln(r)/2π     d·∇G = −d·(p − q)/2πr²
    3D    G = 1/4πr         d·∇G = −d·(p − q)/4πr³

and `separations` gives r² and d·(p − q). `Rings` has the kernel of a body of revolution. Solvers
call `Equation.kernel`, which passes batches of points to `_kernel` for (points, sources) arrays.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..geometry.domain import Domain
from ..geometry.quadrature import TOLERANCE, Quadrature
from .equation import Equation, Paraboloid, separations

_SMALL_M = 1e-5
"""Below this parameter m of the elliptic integrals, (K − E)/m comes from its series."""


@dataclass(frozen=True)
class Laplace(Equation):
    """The equation Δu = 0 has the kernel −ln(r)/2π in 2D, or 1/4πr in 3D."""

    def _kernel(self, points: Array, sources: Array, directions: Array | None) -> Array:
        r2, along = separations(points, sources, directions)
        if points.shape[1] == 2:
            if directions is None:
                return np.log(r2) / (-4 * np.pi)
            return along / (-2 * np.pi * r2)
        if directions is None:
            return 1 / (4 * np.pi * np.sqrt(r2))
        return along / (-4 * np.pi * r2 * np.sqrt(r2))


@dataclass(frozen=True)
class Rings(Equation):
    """In a body of revolution, the domain is half the section, and x is the radius r.

    A source is a ring about the y axis, and the kernel G is the mean of the 3D kernel over it. Let
    near and far be a point's least and greatest distances from the ring, and height its height
    above it. With the complete elliptic integrals K and E of the parameter m = 1 − (near/far)²,

        G = K / scale,    where scale = 2π² far
        ∂G/∂r = (E (ring − r)/near² − 2 ring D/far²) / scale,    where D = (K − E)/m
        ∂G/∂z = −(E height/near²) / scale
    """

    coordinates = "rz"

    def _kernel(self, points: Array, sources: Array, directions: Array | None) -> Array:
        from scipy.special import ellipe, ellipkm1

        r = np.abs(points[:, :1])
        ring = sources[:, 0]
        height = points[:, 1:] - sources[:, 1]
        near2 = (r - ring) ** 2 + height**2
        far2 = (r + ring) ** 2 + height**2
        K = ellipkm1(near2 / far2)
        scale = 2 * np.pi**2 * np.sqrt(far2)
        if directions is None:
            return K / scale
        m = np.minimum(4 * r * ring / far2, 1)
        E = ellipe(m)
        # Near the axis, K − E cancels.
        series = np.pi / 4 * (1 + 3 * m / 8)
        D = np.where(m > _SMALL_M, (K - E) / np.maximum(m, _SMALL_M), series)
        radial = E * (ring - r) / near2 - 2 * ring * D / far2
        axial = -E * height / near2
        return (radial * directions[:, :1] + axial * directions[:, 1:]) / scale

    def check(self, domain: Domain) -> None:
        if domain.dimension != 2:
            raise InputError("--axisymmetric needs outlines in r and z, not meshes")
        least = domain.outer.nodes[:, 0].min()
        if least < -TOLERANCE * domain.outer.radius:
            raise InputError(
                f"{domain.names[0]} reaches r = {least:g}, but the outline of a body of revolution "
                "is half its section, with the radius r or x at least 0"
            )

    def areas(self, nodes: Quadrature) -> Array:
        return 2 * np.pi * nodes.points[:, 0] * nodes.sizes

    def paraboloid(self, outline: Array) -> Paraboloid:
        """Return a P that is centred on the axis, so that ΔP = 2 ∂²P/∂r² + ∂²P/∂z² = 1."""
        r, z = outline.T
        radial = 2 / np.mean(r**2)
        axial = 1 / np.var(z)
        hessian = np.diag([radial, axial]) / (2 * radial + axial)
        return Paraboloid(np.array([0, z.mean()]), hessian)

    def on_axis(self, domain: Domain, nodes: Quadrature) -> Array:
        is_near = np.abs(nodes.points[:, 0]) < TOLERANCE * domain.outer.radius
        is_parallel = np.abs(nodes.normals[:, 0]) > 0.999
        return is_near & is_parallel

    def from_axis(self, points: Array) -> Array:
        return points[:, 0]

    def clipped(self, points: Array) -> Array:
        return np.column_stack([np.maximum(points[:, 0], 0), points[:, 1]])

    def mirrored(self, points: Array) -> Array:
        return np.column_stack([np.abs(points[:, 0]), points[:, 1]])


LAPLACE = Laplace()
RINGS = Rings()
