"""A catalogue holds the basis functions from which `auto` builds its priors.

They come in blocks, most of which are shells: layers of sources beside the hidden surface.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ....arrays import Array
from ....body.functions import Basis
from ....body.resolution import Resolution
from ....body.space import Space
from ....geometry.sources import round_sources
from ...shells import ByBoundary, Shells, by_boundary, equal_shares

OUTER_DISTANCES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6.4)
"""These are the distances of shells around the domain, in its radii, from rough to smooth."""
INNER_DEPTHS = (0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.92, 0.98)
"""These are the depths of shells in the holes, in units of each hole's depth."""
OUTER_SITES = ((0.2, 24), (0.45, 16), (0.9, 12))
INNER_SITES = ((0.3, 8), (0.6, 5))
"""These are the (distance, count) of the sites at which a concentrated source may sit."""
_ROUGH_OUTER = {2: (0.035, 0.07, 0.14, 0.28), 3: (0.1, 0.2, 0.4, 0.8)}
_ROUGH_INNER = {2: (0.07, 0.14, 0.28), 3: (0.1, 0.2, 0.4, 0.8)}
"""These are, by dimension, the distances of a rough block's shells, which have equal variances."""
_SITE_SOURCES = {2: 5, 3: 6}


class Detail(NamedTuple):
    """A detail is a set of equally likely hidden features that smooth shells lack."""

    basis: Basis
    hypotheses: int
    """This is their number. Each has an equal run of the block's functions."""
    prior: float
    """This is the prior probability of all of them, relative to that of no detail."""


class Catalogue(NamedTuple):
    """This is one family of priors: u = mean + c · level + the shells' and details' functions.

    `mean` is the particular solution. The level is the one function whose weight c has a flat
    prior.
    """

    space: Space
    mean: Basis
    intercept: Basis
    outer: list[Basis]
    inner: list[Basis]
    net: list[Basis]
    """These give each inner shell's net flux, which is often zero and often most of the field."""
    details: list[Detail]
    resolution: Resolution


def catalogue(shells: Shells, sensors: Array, outer: list[Basis] | None = None) -> Catalogue:
    """Return the catalogue in the shells' space. `outer` replaces the shells around the domain."""
    space = shells.space
    body = shells.space.body
    dimension = shells.domain.dimension
    if outer is None:
        outer = [
            basis
            for distance in shells.ladder([0], OUTER_DISTANCES)
            for basis in shells.outer(distance)
        ]
    in_holes = [shells.inner(depth) for depth in shells.ladder(shells.holes, INNER_DEPTHS)]
    inner, net = ([bases[i] for bases in in_holes if len(bases) > i] for i in (0, 1))
    sensed = body.sensed(sensors, body.hidden.points, body.hidden.normals)
    unsensed = by_boundary(body.hidden.select(~sensed)) or shells.hidden
    rough = [
        _rough(shells, parts, shells.ladder(side, distances[dimension]))
        for side, distances in (([0], _ROUGH_OUTER), (shells.holes, _ROUGH_INNER))
        if (parts := {index: unsensed[index] for index in side if index in unsensed})
    ]
    details = [*_sites(shells), *(Detail(basis, 1, 1 / len(rough)) for basis in rough)]
    return Catalogue(
        space, space.particular, space.intercept, outer, inner, net, details, shells.resolution
    )


def _sites(shells: Shells) -> Iterator[Detail]:
    """Yield the detail of small rings of sources, each scaled to make a field that varies by 1."""
    rings = [ring for index in shells.hidden for ring in _rings(shells, index)]
    if rings:
        sources = shells.space.sources(np.vstack(rings))
        basis = shells.space.homogeneous(sources, np.eye(len(sources.points)))
        variances = shells.variances(basis).reshape(len(rings), -1)
        spreads = np.repeat(np.sqrt(variances.sum(axis=1)), variances.shape[1])
        yield Detail(Basis(basis.sources, basis.coefficients / spreads, 1e-6), len(rings), 1.0)


def _rings(shells: Shells, index: int) -> Iterator[Array]:
    """Yield the sources of a small ring at each site beside one boundary's hidden part."""
    boundary = shells.domain.boundaries[index]
    part = shells.hidden[index]
    for distance, count in INNER_SITES if index else OUTER_SITES:
        if not shells.resolved(index, 0.4 * distance):
            continue
        standoff = shells.standoff(index, distance)
        number = count / np.sqrt(shells.share(index, part))
        centres = boundary.offset(-standoff if index else standoff, round(number))
        around = round_sources(
            0 * boundary.centroid, 0.6 * standoff, _SITE_SOURCES[boundary.dimension]
        )
        for centre in shells.beside(centres, part):
            whole = centre + around
            ring = shells.space.body.equation.mirrored(whole)
            if ring is whole or shells.domain.nearest(ring)[0].distance.min() >= 0.2 * standoff:
                yield ring


def _rough(shells: Shells, parts: ByBoundary, distances: list[float]) -> Basis:
    """Return a block with detail on every scale, as steps, kinks and corners make it.

    Each of the n shells is scaled to make a variance of 1/n on the boundary. The distances double,
    so that is a power-law spectrum.
    """
    points = []
    coefficient_sets = []
    for distance in distances:
        layers = [shells.points(index, distance, part, 0.45) for index, part in parts.items()]
        points.append(np.vstack(layers))
        coefficient_sets.append(equal_shares(layers, balanced=0 not in parts))
    sources = shells.space.sources(np.vstack(points))
    coefficients = block_diag(*coefficient_sets)
    basis = shells.space.homogeneous(sources, coefficients)
    shell = np.repeat(np.arange(len(distances)), [len(layer) for layer in points])
    # As in free space: conditions may amplify the longest waves, which are not rough.
    variances = np.bincount(shell, (shells.functionals.kernel(sources) @ coefficients).var(axis=0))
    scale = 1 / np.sqrt(len(distances) * variances)
    return Basis(basis.sources, basis.coefficients * scale[shell], 1e-5)
