"""The Laplace equation Δu = 0 is posed in the plane, in space, or in a body of revolution."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..geometry.domain import Domain
from ..geometry.quadrature import TOLERANCE, Quadrature
from .equation import Equation, Paraboloid, separations


@dataclass(frozen=True)
class Laplace(Equation):
    """The equation Δu = 0 has the kernel −ln(r)/2π in 2D, or 1/4πr in 3D."""

    def _kernel(self, points: Array, sources: Array, directions: Array | None) -> Array:
        r2, along = separations(points, sources, directions)
        planar = points.shape[1] == 2
        if directions is None:
            return np.log(r2) / (-4 * np.pi) if planar else 1 / (4 * np.pi * np.sqrt(r2))
        return along / (-2 * np.pi * r2 if planar else -4 * np.pi * r2 * np.sqrt(r2))


@dataclass(frozen=True)
class Rings(Equation):
    """This is Δu = 0 in a body of revolution. The domain is half its section, and x is the radius.

    A source is a ring about the y axis, and the kernel is the mean of 1/4πr over it: K(m) / (2π²
    far). Here near and far are the least and greatest distances from the ring, m = 1 − (near/far)²,
    and K and E are the complete elliptic integrals.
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
        # (K − E)/m, by its series near the axis, where the difference cancels.
        D = np.where(m > 1e-5, (K - E) / np.maximum(m, 1e-5), np.pi / 4 * (1 + 3 * m / 8))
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
        return Paraboloid(np.array([0, z.mean()]), np.diag([radial, axial]) / (2 * radial + axial))

    def on_axis(self, domain: Domain, nodes: Quadrature) -> Array:
        near = np.abs(nodes.points[:, 0]) < TOLERANCE * domain.outer.radius
        return near & (np.abs(nodes.normals[:, 0]) > 0.999)

    def from_axis(self, points: Array) -> Array:
        return points[:, 0]

    def clipped(self, points: Array) -> Array:
        return np.column_stack([np.maximum(points[:, 0], 0), points[:, 1]])

    def mirrored(self, points: Array) -> Array:
        return np.column_stack([np.abs(points[:, 0]), points[:, 1]])


LAPLACE, RINGS = Laplace(), Rings()
