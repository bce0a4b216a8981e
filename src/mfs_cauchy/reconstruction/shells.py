"""This module places shells: layers of sources that follow the hidden parts of the boundaries.

A shell of n sources yᵢ, with the fundamental solution G, is the Gaussian prior

    φ = γ Σᵢ wᵢ G(·, yᵢ) / √n,    with standard normal weights wᵢ.

The farther it lies from the boundary, the smoother are its fields. The `Space` turns each function
into one that satisfies the homogeneous form of the known conditions. The factor γ gives φ a mean
square of 1 on the boundary, once the intercept is projected out. That is the one function whose
weight has a flat prior, and is a constant unless a condition fixes u.

`auto` builds its priors from shells, and the checks use them as typical smooth or rough fields.
Boundary 0 is the outer one, and the others are holes. A hole's `core` is its deepest point and the
depth there. A *part* is a quadrature of some of one boundary.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.linalg import block_diag
from scipy.spatial import KDTree

from ..arrays import Array
from ..body.functions import Basis, Functionals
from ..body.resolution import COARSE, Resolution
from ..body.space import Space
from ..geometry.quadrature import Quadrature
from ..geometry.sources import round_sources

ByBoundary = Mapping[int, Quadrature]
"""This maps the index of a boundary to a part of that boundary."""
_SCALING_POINTS = {2: 240, 3: 800}
"""A mean square on the boundary is taken over this many points of each, by dimension."""
_SOURCES = {2: (48, 240), 3: (120, 360)}
"""These are the least and the most sources in one shell, by dimension.

The resolution may call for more than the most.
"""
_SHARE_OF_SOURCES = {2: 1.0, 3: 0.6}
"""A shell takes this share of the sources that impose the conditions on a part of its size."""
_SOURCES_A_STANDOFF = 2.5
"""Sources act as a layer if this many lie along a length equal to their distance from the body."""
_DETOUR = 1.5
"""A source beside a part is at most this many times as far from it as from the whole boundary."""
_NEAR_AXIS = 1.5
"""Sources on a bore's axis are evenly spaced within this many radii of the body's middle."""


def by_boundary(nodes: Quadrature) -> dict[int, Quadrature]:
    """Split a quadrature by the index of the boundary that each node lies on."""
    return {int(i): nodes.select(nodes.owner == i) for i in np.unique(nodes.owner)}


class Shells:
    """This makes the shells of one space, at any distance from its boundaries.

    Distances are in units of the domain's radius outside it, and of a hole's depth inside a hole.
    """

    def __init__(self, space: Space, resolution: Resolution = COARSE) -> None:
        self.resolution = resolution
        self.space = space
        self._body = space.body
        self.domain = space.body.domain
        count = _SCALING_POINTS[self.domain.dimension]
        self.functionals = Functionals.at(
            np.vstack([b.sample(count).points for b in self.domain.boundaries])
        )
        self._whole = by_boundary(self._body.nodes)
        self.hidden = by_boundary(self._body.hidden)
        self.holes = [index for index in self.hidden if index]

    def outer(self, distance: float) -> list[Basis]:
        """Return the shell around the domain, or none if the outer boundary is all known."""
        if 0 not in self.hidden:
            return []
        shell = self.points(0, distance, self.hidden[0])
        coefficients = shell_coefficients([shell], balanced=False)
        basis = self.space.homogeneous(self.space.sources(shell), coefficients)
        return [self.scaled(basis, distance)]

    def inner(self, depth: float) -> list[Basis]:
        """Return the holes' shells as a basis without net flux, and a basis for their net flux.

        The second is left out where the intercept carries that flux. The bore of a body of
        revolution counts as a hole.
        """
        shells = [self.points(index, depth, self.hidden[index]) for index in self.holes]
        without_flux = [shell_coefficients([shell], balanced=True) for shell in shells]
        net_flux = [np.full((len(shell), 1), 1 / len(shell)) for shell in shells]
        has_bore = self._body.bore and 0 in self.hidden
        if has_bore:
            on_axis, bumps, even = self._on_axis(depth)
            shells.append(on_axis)
            without_flux.append(bumps)
            net_flux.append(even)
        if not shells:
            return []
        sources = self.space.sources(np.vstack(shells))

        def basis(blocks: list[Array]) -> Basis:
            return self.scaled(self.space.homogeneous(sources, block_diag(*blocks)), depth)

        if has_bore or len(self.hidden) > 1:
            return [basis(without_flux), basis(net_flux)]
        return [basis(without_flux)]

    def _on_axis(self, depth: float) -> tuple[Array, Array, Array]:
        """Return (n, 2) sources on a bore's axis, smooth densities along them, and an even one.

        The smooth densities are (n, bumps) Gaussians in z of width 0.15 · depth / (1 − depth), each
        less the even density that cancels its net flux beside the body. Here z runs along the axis
        from the body's middle, in units of its radius.
        """
        length = self._body.length
        middle = self.domain.outer.centroid[1]
        step = max(self._body.bore / _SOURCES_A_STANDOFF, length / 100) / length
        beside = np.linspace(-_NEAR_AXIS, _NEAR_AXIS, round(2 * _NEAR_AXIS / step) + 1)
        # Beyond the body, the steps grow geometrically, out to 100 radii.
        beyond = _NEAR_AXIS + np.cumsum(step * 1.2 ** np.arange(40))
        beyond = beyond[beyond < 100]
        z = np.concatenate([-beyond[::-1], beside, beyond])
        even = np.gradient(z)[:, None]

        width = 0.15 * depth / (1 - depth)
        reach = 1 + 3 * width
        centres = np.linspace(-reach, reach, round(3 * reach / width) + 1)
        bumps = even * np.exp(-(((z[:, None] - centres) / width) ** 2) / 2)
        near = np.abs(z) <= _NEAR_AXIS
        bumps -= even * bumps[near].sum(axis=0) / even[near].sum()
        return np.column_stack([0 * z, middle + length * z]), bumps, even

    def standoff(self, index: int, distance: float) -> float:
        """Convert a relative distance from a boundary to the domain's unit of length."""
        boundary = self.domain.boundaries[index]
        return distance * (boundary.core[1] if index else boundary.radius)

    def ladder(self, indices: Sequence[int], distances: Sequence[float]) -> list[float]:
        """Return ascending distances from these boundaries, continued down to the resolution.

        The least is halved for as long as that leaves it above the sources' spacing.
        """
        ladder = list(distances)
        unit = max((self.standoff(index, 1.0) for index in indices), default=0.0)
        while unit * ladder[0] / 2 >= self.resolution.spacing(self.domain.dimension):
            ladder.insert(0, ladder[0] / 2)
        return ladder

    def resolving(self, part: Quadrature) -> float:
        """Return the number of sources beside a part that the resolution takes."""
        dimension = self.domain.dimension
        return _SHARE_OF_SOURCES[dimension] * self.resolution.sources(part.sizes.sum(), dimension)

    def resolved(self, index: int, distance: float) -> bool:
        """Tell whether the homogeneous basis can have detail as fine as this distance."""
        return self.standoff(index, distance) > self.space.finest[index]

    def share(self, index: int, part: Quadrature) -> float:
        """Return the part's share of its boundary's length or area, but at least 0.1."""
        return float(np.clip(part.sizes.sum() / self.domain.boundaries[index].measure, 0.1, 1))

    def points(self, index: int, distance: float, part: Quadrature, density: float = 1) -> Array:
        """Return (n, d) sources beside a part, dense enough to act as a layer if cost allows.

        A shell is laid along the whole boundary `index`, and then cut down to the part. `density`
        multiplies the number of sources that a layer needs.
        """
        boundary = self.domain.boundaries[index]
        standoff = self.standoff(index, distance)
        least, most = _SOURCES[boundary.dimension]
        needed = boundary.measure * (_SOURCES_A_STANDOFF / standoff) ** (boundary.dimension - 1)
        share = self.share(index, part)
        resolving = self.resolving(part)
        count = round(np.clip(density * needed, density * least, max(most, resolving) / share))
        if index == 0:
            kept = round(max(most / share, resolving))
            return self.beside(boundary.offset(standoff, count), part, kept)
        # A shrunken copy of the hole or, where that would leave it, an offset of its boundary.
        centre, hole_depth = boundary.core
        shell = centre + (1 - distance) * (boundary.sample(count).points - centre)
        if boundary.nearest(shell).distance.max() > -0.5 * standoff:
            shell = boundary.offset(-standoff, count)
        if 3 * len(shell) <= count:  # near the core, an offset thins out and then vanishes
            shell = round_sources(centre, (1 - distance) * hole_depth, count)
        return self.beside(shell, part)

    def beside(self, points: Array, part: Quadrature, most: int | None = None) -> Array:
        """Return those of the points that are hardly farther from the part than from its boundary.

        The ratio of the two distances is a point's detour. Behind a thin wall many have a small
        one, so only the `most` least are kept. In a body of revolution, all must be off the axis.
        """
        whole = self._whole[part.owner[0]]
        points = points[self._body.equation.from_axis(points) > 0]
        if len(part.points) == len(whole.points) or not len(points):
            return points
        to_part, _ = KDTree(part.points[::3]).query(points)
        to_whole, _ = KDTree(whole.points[::3]).query(points)
        detour = to_part / to_whole
        allowed = max(_DETOUR, 1.2 * detour.min())  # some points are always kept
        last_of_most = np.sort(detour)[:most][-1]
        return points[detour <= min(allowed, last_of_most)]

    def scaled(self, basis: Basis, distance: float) -> Basis:
        """Return the basis scaled by γ, so that the `variances` of its functions sum to 1."""
        # Near sources suit only rough fields, which no layout fits to many digits.
        digits = np.interp(distance, (0.0, 0.8), (5, 13))
        size = np.sqrt(self.variances(basis).sum())
        return Basis(basis.sources, basis.coefficients / size, 10.0**-digits)

    def variances(self, basis: Basis, apart_from: Basis | None = None) -> Array:
        """Return each function's mean square on the boundary, with the intercept projected out.

        If `apart_from` is given, that function is projected out instead.
        """
        intercept, _ = self.functionals[apart_from or self.space.intercept]
        values = self.functionals.of(basis)
        values -= intercept @ (intercept.T @ values) / np.sum(intercept**2)
        return np.asarray(np.mean(values**2, axis=0))


def shell_coefficients(shells: list[Array], balanced: bool) -> Array:
    """Return block-diagonal coefficients in which no shell counts for more by its size.

    A shell of n sources gets I/√n. If `balanced`, each column's mean is subtracted, so that the
    functions have no net flux.
    """
    blocks = []
    for shell in shells:
        n = len(shell)
        column_mean = 1 / n if balanced else 0.0
        blocks.append((np.eye(n) - column_mean) / np.sqrt(n))
    return block_diag(*blocks)
