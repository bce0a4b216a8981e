"""The residuals of the known conditions measure the discretization error of the mixed problem.

A `Space` solves that problem by collocation, for fields of the form particular solution +
c · intercept + homogeneous solution. Here the conditions Lφ = g are checked on a finer quadrature,
and averaged over regions R of the boundary, since a ripple finer than those does not reach inside:

    residual of R = Σ sizeᵢ scaleᵢ (Lφ − g)ᵢ / size of R,    over the nodes i in R

The scales convert to units of u. Solvers take the RMS over the regions as the least noise of any
reading, and the checks of a reconstruction warn where it is large.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, spans
from .conditions import HIDDEN
from .functions import Basis, Functionals, Sources

if TYPE_CHECKING:
    from .space import Space

_REGIONS = 60
"""The boundary is divided into about this many regions."""


class Accuracy:
    """An instance gives the regions' residuals of a space's boundary and interface conditions.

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

        # A region has the nodes that share their label and their nearest seed.
        seeds = body.nodes.points[:: len(body.nodes.points) // _REGIONS]
        _, nearest_seed = KDTree(seeds).query(nodes.points)
        keys = np.column_stack([body.labels(nodes), nearest_seed])
        regions, first, region_of_node = np.unique(
            keys, axis=0, return_index=True, return_inverse=True
        )
        region_of_node = region_of_node.ravel()
        is_in_region = region_of_node == np.arange(len(regions))[:, None]

        weights = is_in_region * nodes.sizes  # (regions, nodes)
        # A sliver of a region counts for no more than its size.
        size = np.maximum(weights.sum(axis=1), body.nodes.sizes.sum() / _REGIONS)[:, None]
        width = size ** (1 / (body.domain.dimension - 1))
        equations, values = space.linearization.at(nodes)
        weights *= equations.to_units_of_u(width[region_of_node, 0]) / size

        def apply(sources: Sources) -> Array:
            terms = [
                weights[:, span] @ equations.select(span).of(sources)
                for span in spans(len(nodes.points), 2048)
            ]
            return np.sum(terms, axis=0)

        self.functionals = Functionals(apply, len(regions))
        self.targets = values @ weights.T
        self.places = nodes.points[first]
        self.labels = regions[:, 0]

    def error(self, intercept: Array, size: Array) -> Array:
        """Estimate the RMS residual of particular + c · intercept + a field of this size.

        It is the sum of the three terms' residuals, in units of u, and is the least noise of any
        reading. All arrays are (frames,).
        """
        of_particular, of_intercept, of_homogeneous = self._residuals
        return np.asarray(of_particular + of_intercept * np.abs(intercept) + of_homogeneous * size)

    @cached_property
    def _residuals(self) -> list[float]:
        """These are the RMS residuals of the three terms, with a homogeneous field of size 1."""
        space = self._space
        homogeneous = self._typical_homogeneous()
        on_hidden = Functionals.at(space.body.hidden.points[::10]).of(homogeneous)
        size = np.sqrt(on_hidden.var(axis=0).mean())
        residuals = (
            self.functionals.of(space.particular) - self.targets.T,
            self.functionals.of(space.intercept),
            self.functionals.of(homogeneous) / size,
        )
        return [float(np.sqrt(np.mean(residual**2))) for residual in residuals]

    def _typical_homogeneous(self) -> Basis:
        """Return the fields of a few sources beyond each hidden boundary, to stand for all."""
        space = self._space
        points = []
        for index in np.unique(space.body.hidden.owner):
            boundary = space.body.domain.boundaries[index]
            if index == 0:
                distance = boundary.radius
            else:
                _, depth_of_hole = boundary.core
                distance = -depth_of_hole / 2
            points.append(boundary.offset(distance, 8))
        sources = space.sources(np.vstack(points))
        return space.homogeneous(sources, np.eye(sources.size))
