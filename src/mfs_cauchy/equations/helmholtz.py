"""The Helmholtz equation is Δu + k²u = 0, and the modified one Δu − k²u = 0, in 2D or 3D.

A study's problem may name either in place of Laplace's. Their fundamental solutions, or kernels,
are functions G(r) of the distance r = ‖p − q‖ of a point p from a source q. The derivative along a
direction d is G′(r) d·(p − q)/r, and `separations` gives r² and d·(p − q). Each source has
`columns` real kernels, and c is the coefficient of u in the equation.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Array
from .equation import Equation, separations


@dataclass(frozen=True)
class WithWavenumber(Equation):
    """The kernels of such an equation are functions G(r) of the distance, with the scale 1/k."""

    k: float

    @abstractmethod
    def radial(self, r: Array, dimension: int) -> list[Array]:
        """Return G(r) for each of the `columns`, in the shape of r.

        The first has the singularity of the Laplace kernel.
        """

    @abstractmethod
    def radial_slopes(self, r: Array, dimension: int) -> list[Array]:
        """Return G′(r) for each of the `columns`, in the shape of r."""

    def _kernel(self, points: Array, sources: Array, directions: Array | None) -> Array:
        r2, along = separations(points, sources, directions)
        r = np.sqrt(r2)
        dimension = points.shape[1]
        if directions is None:
            return np.hstack(self.radial(r, dimension))
        return np.hstack([slope * along / r for slope in self.radial_slopes(r, dimension)])

    def in_units_of(self, length: float) -> Self:
        return replace(self, k=self.k * length)


class Helmholtz(WithWavenumber):
    """The equation Δu + k²u = 0 has two kernels for each source.

    They are −Y₀(kr)/4 and J₀(kr)/4 in 2D, or cos(kr)/4πr and sin(kr)/4πr in 3D: the real and
    imaginary parts of the outgoing wave. With the first alone, some fields are out of reach at each
    k at which the sources' circle resonates.
    """

    columns = 2

    @property
    def c(self) -> float:
        return self.k**2

    def radial(self, r: Array, dimension: int) -> list[Array]:
        if dimension == 3:
            return [wave(self.k * r) / (4 * np.pi * r) for wave in (np.cos, np.sin)]
        from scipy.special import j0, y0

        return [-y0(self.k * r) / 4, j0(self.k * r) / 4]

    def radial_slopes(self, r: Array, dimension: int) -> list[Array]:
        if dimension == 3:
            cosine, sine = self.radial(r, 3)
            return [-self.k * sine - cosine / r, self.k * cosine - sine / r]
        from scipy.special import j1, y1

        return [self.k * y1(self.k * r) / 4, -self.k * j1(self.k * r) / 4]


class ModifiedHelmholtz(WithWavenumber):
    """The equation Δu − k²u = 0 has the kernel K₀(kr)/2π in 2D, or exp(−kr)/4πr in 3D."""

    @property
    def c(self) -> float:
        return -(self.k**2)

    def radial(self, r: Array, dimension: int) -> list[Array]:
        if dimension == 3:
            return [np.exp(-self.k * r) / (4 * np.pi * r)]
        from scipy.special import k0

        return [k0(self.k * r) / (2 * np.pi)]

    def radial_slopes(self, r: Array, dimension: int) -> list[Array]:
        if dimension == 3:
            return [-(self.k + 1 / r) * self.radial(r, 3)[0]]
        from scipy.special import k1

        return [-self.k * k1(self.k * r) / (2 * np.pi)]


WITH_WAVENUMBER: dict[str, type[WithWavenumber]] = {
    "helmholtz": Helmholtz,
    "modified_helmholtz": ModifiedHelmholtz,
}
"""This maps the name of an equation in a config to its class."""
