"""This module places shells: layers of sources that follow the hidden parts of the boundaries.

Each shell becomes a `Basis` of homogeneous basis functions, scaled so that a field with standard
normal weights has a mean square of 1 on the boundary, once the level is projected out.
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
_PROBES = {2: 240, 3: 800}
_SOURCES = {2: (48, 240), 3: (120, 360)}
"""These are the least and the most sources in one shell, by dimension.

The resolution may call for more than the most.
"""
_SHARE_OF_SOURCES = {2: 1.0, 3: 0.6}
"""A shell takes this share of the sources that the mixed problem has on the same part."""


def by_boundary(nodes: Quadrature) -> dict[int, Quadrature]:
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
        count = _PROBES[self.domain.dimension]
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
        coefficients = equal_shares([shell], balanced=False)
        return [
            self.scaled(self.space.homogeneous(self.space.sources(shell), coefficients), distance)
        ]

    def inner(self, depth: float) -> list[Basis]:
        """Return the holes' shells as a block without net flux, and a block for their net flux.

        The second is left out where the level carries that flux.
        """
        shells = [self.points(index, depth, self.hidden[index]) for index in self.holes]
        coefficient_sets = [equal_shares([shell], balanced=True) for shell in shells]
        means = [np.full((len(shell), 1), 1 / len(shell)) for shell in shells]
        bored = self._body.bore and 0 in self.hidden
        if bored:
            for parts, part in zip(
                (shells, coefficient_sets, means), self._on_axis(depth), strict=True
            ):
                parts.append(part)
        if not shells:
            return []
        sources = self.space.sources(np.vstack(shells))
        kinds = [coefficient_sets, means] if bored or len(self.hidden) > 1 else [coefficient_sets]
        return [
            self.scaled(self.space.homogeneous(sources, block_diag(*kind)), depth) for kind in kinds
        ]

    def _on_axis(self, depth: float) -> tuple[Array, Array, Array]:
        """Return (n, 2) sources on a bore's axis, smooth densities along them, and an even one.

        A bore counts as a hole. The smooth densities are (n, bumps) Gaussians in z of width 0.15 ·
        depth / (1 − depth), each less the even density that cancels its net flux beside the body.
        """
        length = self._body.length
        centre = self.domain.outer.centroid[1]
        step = max(self._body.bore / 2.5, length / 100) / length
        beyond = 1.5 + np.cumsum(step * 1.2 ** np.arange(40))
        beyond = beyond[beyond < 100]
        z = np.concatenate([-beyond[::-1], np.linspace(-1.5, 1.5, round(3 / step) + 1), beyond])
        width = 0.15 * depth / (1 - depth)
        reach = 1 + 3 * width
        centres = np.linspace(-reach, reach, round(3 * reach / width) + 1)
        even = np.gradient(z)[:, None]
        bumps = even * np.exp(-(((z[:, None] - centres) / width) ** 2) / 2)
        near = np.abs(z) <= 1.5
        bumps -= even * bumps[near].sum(axis=0) / even[near].sum()
        return np.column_stack([0 * z, centre + length * z]), bumps, even

    def standoff(self, index: int, distance: float) -> float:
        """Convert a relative distance from a boundary to the domain's own unit of length."""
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
        """Return (n, d) sources beside a part, dense enough to act as a layer if cost allows."""
        boundary = self.domain.boundaries[index]
        standoff = self.standoff(index, distance)
        least, most = _SOURCES[boundary.dimension]
        needed = boundary.measure * (2.5 / standoff) ** (boundary.dimension - 1)
        share = self.share(index, part)
        resolving = self.resolving(part)
        count = round(np.clip(density * needed, density * least, max(most, resolving) / share))
        if not index:
            kept = round(max(most / share, resolving))
            return self.beside(boundary.offset(standoff, count), part, kept)
        # A shrunken copy of the hole or, where that would leave it, an offset of its boundary.
        centre, reach = boundary.core
        shell = centre + (1 - distance) * (boundary.sample(count).points - centre)
        if boundary.nearest(shell).distance.max() > -0.5 * standoff:
            shell = boundary.offset(-standoff, count)
        if 3 * len(shell) <= count:  # near the core, an offset thins out and then vanishes
            shell = round_sources(centre, (1 - distance) * reach, count)
        return self.beside(shell, part)

    def beside(self, points: Array, part: Quadrature, most: int | None = None) -> Array:
        """Return those of the points that are hardly farther from the part than from its boundary.

        Behind a thin wall that holds for many more, so the `most` least detours are kept.
        """
        whole = self._whole[part.owner[0]]
        points = points[self._body.equation.from_axis(points) > 0]
        if len(part.points) == len(whole.points) or not len(points):
            return points
        to_part, to_whole = (KDTree(p.points[::3]).query(points)[0] for p in (part, whole))
        detour = to_part / to_whole
        return points[detour <= min(max(1.5, 1.2 * detour.min()), np.sort(detour)[:most][-1])]

    def scaled(self, basis: Basis, distance: float) -> Basis:
        """Return the block scaled so that the `variances` of its functions sum to 1."""
        # Near sources suit only rough fields, which no layout fits to many digits.
        tolerance = 10.0 ** -np.interp(distance, (0.0, 0.8), (5, 13))
        return Basis(
            basis.sources, basis.coefficients / np.sqrt(self.variances(basis).sum()), tolerance
        )

    def variances(self, basis: Basis, apart_from: Basis | None = None) -> Array:
        """Return each function's mean square on the boundary, once the level is projected out.

        If `apart_from` is given, that function is projected out instead.
        """
        intercept = self.functionals[apart_from or self.space.intercept][0]
        values = self.functionals.of(basis)
        values -= intercept @ (intercept.T @ values) / np.sum(intercept**2)
        return np.asarray(np.mean(values**2, axis=0))


def equal_shares(shells: list[Array], balanced: bool) -> Array:
    """Return block-diagonal coefficients in which no shell counts for more by its size.

    A shell of n sources gets I/√n. If `balanced`, each column's mean is subtracted, so that the
    functions have no net flux.
    """
    return block_diag(*((np.eye(len(s)) - balanced / len(s)) / np.sqrt(len(s)) for s in shells))
