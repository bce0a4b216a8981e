"""This module cuts a domain's boundaries into small patches, for collocation and quadrature."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .boundary import Loop, midpoints
from .domain import Domain

TOLERANCE = 1e-5
"""Coordinates that differ by less than this share of the domain's radius count as equal."""


class Quadrature(NamedTuple):
    """Patches are n small pieces of the boundaries, each with one node of a quadrature."""

    points: Array
    normals: Array
    """These (n, d) unit normals point out of the domain."""
    sizes: Array
    """These are the (n,) lengths or areas, which are the quadrature's weights."""
    owner: Array
    """This is the index of each patch's boundary."""
    fractions: Array

    def select(self, chosen: Array | slice) -> "Quadrature":
        return Quadrature(*(array[chosen] for array in self))


def joined(parts: Sequence[Quadrature]) -> Quadrature:
    return Quadrature(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def nodes_at(domain: Domain, index: int, fractions: Array, sizes: Array | float = 0) -> Quadrature:
    """Return the patches centred at (n,) fractions of the 2D boundary `index`."""
    loop = domain.boundaries[index]
    assert isinstance(loop, Loop)
    points, normals = loop.at(fractions)
    sizes = np.broadcast_to(sizes, len(points))
    owner = np.full(len(points), index)
    return Quadrature(points, -normals if index else normals, sizes, owner, fractions % 1)


def midpoint_rule(domain: Domain, index: int, cuts: Array) -> Quadrature:
    """Return the patches into which the fractions `cuts` divide a 2D boundary.

    The size of each is the length of its chord.
    """
    starts = np.unique(np.round(cuts % 1, 12) % 1)
    stops = np.append(starts[1:], starts[0] + 1)
    first, last = (nodes_at(domain, index, ends).points for ends in (starts, stops))
    return nodes_at(domain, index, (starts + stops) / 2, np.linalg.norm(last - first, axis=1))


def even_quadrature(domain: Domain, index: int, count: int) -> Quadrature:
    """Return about `count` patches that cover one boundary.

    In 2D none of them reaches round a vertex, provided that there are fewer vertices than `count`.
    """
    boundary = domain.boundaries[index]
    if isinstance(boundary, Loop):
        vertices = boundary.bends[0]
        cuts = np.append(np.arange(count) / count, vertices if len(vertices) < count else [])
        return midpoint_rule(domain, index, cuts)
    points, normals = boundary.facets(count)
    sizes = np.full(count, boundary.measure / count)
    owner = np.full(count, index)
    return Quadrature(points, -normals if index else normals, sizes, owner, midpoints(count))
