"""The residuals of the known conditions measure the discretization error of the mixed problem."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, spans
from .conditions import HIDDEN
from .functions import Functionals, Sources

if TYPE_CHECKING:
    from .space import Space

_REGIONS = 60
"""The surface is divided into about this many regions."""


class Accuracy:
    """This holds the residuals of a space's boundary and interface conditions.

    They are averaged over regions, since a ripple finer than those does not reach inside.

    Attributes:
        functionals: gives each region's mean of the conditions' left-hand sides, in units of u.
        targets: the (1 or frames, regions) values that they should have.
        places: a point of each region.
        labels: the index of each region's condition, or its interface's label.
    """

    def __init__(self, space: "Space") -> None:
        from scipy.spatial import KDTree

        self._space = space
        body = space.body
        finer = space.collocation.finer
        nodes = finer.select(body.labels(finer) != HIDDEN)
        seeds = body.nodes.points[:: len(body.nodes.points) // _REGIONS]
        keys = np.column_stack([body.labels(nodes), KDTree(seeds).query(nodes.points)[1]])
        regions, first, member = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        weights = (member.ravel() == np.arange(len(regions))[:, None]) * nodes.sizes
        # A sliver of a region counts for no more than its size.
        size = np.maximum(weights.sum(axis=1), body.nodes.sizes.sum() / _REGIONS)[:, None]
        width = size ** (1 / (body.domain.dimension - 1))
        equations, values = space.linearization.at(nodes)
        weights *= equations.to_units_of_u(width[member.ravel(), 0]) / size

        def apply(sources: Sources) -> Array:
            parts = spans(len(nodes.points), 2048)
            return np.sum([weights[:, p] @ equations.select(p).of(sources) for p in parts], axis=0)

        self.functionals = Functionals(apply, len(regions))
        self.targets = values @ weights.T
        self.places = nodes.points[first]
        self.labels = regions[:, 0]

    def error(self, intercept: Array, size: Array) -> Array:
        """Estimate the RMS residual of particular + c · intercept + a field of this size.

        It is the sum of the three terms' residuals, in units of u, and is the least noise of any
        reading. All arrays are (frames,).
        """
        of_mean, of_intercept, of_free = self._residuals
        return np.asarray(of_mean + of_intercept * np.abs(intercept) + of_free * size)

    @cached_property
    def _residuals(self) -> list[float]:
        """These are the RMS residuals of the mean, the level and a homogeneous field of size 1.

        The fields of a few sources beyond each hidden boundary stand for the whole homogeneous
        basis.
        """
        space = self._space
        boundaries = self._space.body.domain.boundaries
        distances = [boundaries[0].radius, *(-hole.core[1] / 2 for hole in boundaries[1:])]
        points = [boundaries[i].offset(distances[i], 8) for i in np.unique(space.body.hidden.owner)]
        sources = space.sources(np.vstack(points))
        homogeneous = space.homogeneous(sources, np.eye(sources.size))
        size = np.sqrt(
            Functionals.at(space.body.hidden.points[::10]).of(homogeneous).var(axis=0).mean()
        )
        of_mean = self.functionals.of(space.particular) - self.targets.T
        residuals = (
            of_mean,
            self.functionals.of(space.intercept),
            self.functionals.of(homogeneous) / size,
        )
        return [float(np.sqrt(np.mean(residual**2))) for residual in residuals]
