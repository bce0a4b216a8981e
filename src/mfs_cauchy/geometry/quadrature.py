"""A boundary quadrature approximates ∮ f ds ≈ Σ sizesᵢ f(pointsᵢ) over a domain's boundaries.

In 2D it is the midpoint rule, and in 3D a rule with equal weights. Each *node* stands for a small
boundary element. The nodes also serve as collocation points, and as the places at which boundary
conditions are evaluated. Boundary 0 is the outer one, and the others are holes. A *fraction* is a
boundary's parameter, which runs from 0 to 1.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .boundary import Loop, midpoints
from .domain import Domain

TOLERANCE = 1e-5
"""Coordinates that differ by less than this share of the domain's radius count as equal."""


class Quadrature(NamedTuple):
    """A quadrature has n nodes on the boundaries, at (n, d) `points`."""

    points: Array
    normals: Array
    """These (n, d) unit normals point out of the domain."""
    sizes: Array
    """These are the (n,) lengths or areas, which are the quadrature's weights."""
    owner: Array
    """This is the index of each node's boundary. It is negative on a material interface."""
    fractions: Array
    """This is each node's fraction of its boundary."""

    def select(self, chosen: Array | slice) -> "Quadrature":
        """Return the nodes that a mask, an array of indices or a slice picks."""
        return Quadrature(*(array[chosen] for array in self))

    def replaced(self, chosen: Array, others: "Quadrature") -> "Quadrature":
        """Return a copy in which the other nodes take the place of those that a mask picks."""
        copied = Quadrature(*(np.array(array) for array in self))
        for array, values in zip(copied, others, strict=True):
            array[chosen] = values
        return copied


def joined(parts: Sequence[Quadrature]) -> Quadrature:
    """Concatenate the nodes of several quadratures."""
    return Quadrature(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def nodes_at(domain: Domain, index: int, fractions: Array, sizes: Array | float = 0) -> Quadrature:
    """Return the nodes at (n,) fractions of the 2D boundary `index`."""
    loop = domain.boundaries[index]
    assert isinstance(loop, Loop)
    points, normals = loop.at(fractions)
    sizes = np.broadcast_to(sizes, len(points))
    owner = np.full(len(points), index)
    return Quadrature(points, -normals if index else normals, sizes, owner, fractions % 1)


def midpoint_rule(domain: Domain, index: int, cuts: Array) -> Quadrature:
    """Return the midpoints of the elements into which the fractions `cuts` divide a 2D boundary.

    The size of each element is the length of its chord. Cuts that agree to 12 decimals are one.
    """
    starts = np.unique(np.round(cuts % 1, 12) % 1)
    stops = np.append(starts[1:], starts[0] + 1)
    first = nodes_at(domain, index, starts).points
    last = nodes_at(domain, index, stops).points
    chords = np.linalg.norm(last - first, axis=1)
    return nodes_at(domain, index, (starts + stops) / 2, chords)


def even_quadrature(domain: Domain, index: int, count: int) -> Quadrature:
    """Return a quadrature of about `count` evenly spread nodes on one boundary.

    In 2D no element reaches round a vertex, provided that there are fewer vertices than `count`.
    """
    boundary = domain.boundaries[index]
    if isinstance(boundary, Loop):
        vertices, _ = boundary.bends
        cuts = np.append(np.arange(count) / count, vertices if len(vertices) < count else [])
        return midpoint_rule(domain, index, cuts)
    points, normals = boundary.facets(count)
    sizes = np.full(count, boundary.measure / count)
    owner = np.full(count, index)
    return Quadrature(points, -normals if index else normals, sizes, owner, midpoints(count))
