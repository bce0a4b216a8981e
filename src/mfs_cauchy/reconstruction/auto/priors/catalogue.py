"""A catalogue holds the basis functions from which `auto` builds one family of priors.

Each prior, which `LayoutSearch` puts together, has the form

    u = particular + c · intercept + Σ wⱼ φⱼ + Σ vₖ ψₖ,

with a flat prior on c, and independent Gaussian ones on w and v. The particular solution meets the
known conditions, and all other functions meet their homogeneous form.

The φⱼ come from *shells*: layers of sources beside the hidden boundary, on which nothing is known.
The further a shell is from it, the smoother are its fields. The ψₖ are a *detail*, which smooth
shells lack: a small ring of sources at one site, or a rough field with a power-law spectrum.

`Shells` places the sources. Boundary 0 is the outer one, and the others are holes. Distances are
in units of the domain's radius outside it, and inside a hole of its depth, about its inradius.
`Shells.ladder` continues a list of distances down to what the sensors resolve.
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
from ...shells import ByBoundary, Shells, by_boundary, shell_coefficients

OUTER_DISTANCES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6.4)
"""These are the distances of shells around the domain, in its radii, from rough to smooth."""
INNER_DEPTHS = (0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.92, 0.98)
"""These are the depths of shells in the holes, in units of each hole's depth."""
OUTER_SITES = ((0.2, 24), (0.45, 16), (0.9, 12))
INNER_SITES = ((0.3, 8), (0.6, 5))
"""These are the (distance, count) of the sites at which a concentrated source may sit."""
_ROUGH_OUTER = {2: (0.035, 0.07, 0.14, 0.28), 3: (0.1, 0.2, 0.4, 0.8)}
_ROUGH_INNER = {2: (0.07, 0.14, 0.28), 3: (0.1, 0.2, 0.4, 0.8)}
"""These are, by dimension, the distances of a rough detail's shells, which have equal variances."""
_ROUGH_DENSITY = 0.45
"""Those shells have this share of the usual density of sources."""
_SITE_SOURCES = {2: 5, 3: 6}
"""This is the number of sources in a site's ring, by dimension."""
_RING_RADIUS = 0.6
"""This is a ring's radius, as a share of its site's distance from the boundary."""
_RING_CLEARANCE = 0.4
"""The rest of that distance lies between the ring and the boundary."""
_MIRRORED_CLEARANCE = 0.2
"""A ring that is reflected in an axis of symmetry must leave at least this share."""
_SITE_TOLERANCE = 1e-6
_ROUGH_TOLERANCE = 1e-5
"""These are the relative accuracies to which the details' data at the sensors are kept."""


class Detail(NamedTuple):
    """A detail is a set of equally likely hidden features that smooth shells lack."""

    basis: Basis
    hypotheses: int
    """This is their number. Each has an equal run of the basis's functions."""
    prior: float
    """This is the prior probability of all of them, relative to that of no detail."""


class Catalogue(NamedTuple):
    """This holds the functions of one family of priors. Shells run from rough to smooth."""

    space: Space
    """This is the mixed problem that builds the known conditions into the functions."""
    particular: Basis
    intercept: Basis
    outer: list[Basis]
    """These are the shells around the domain."""
    inner: list[Basis]
    """These are the shells in the holes, without a net flux out of any hole."""
    net: list[Basis]
    """These give each inner shell's net flux, which is often zero and often most of the field."""
    details: list[Detail]
    resolution: Resolution
    """This is the finest length that the sensors resolve on the hidden boundary."""


def catalogue(shells: Shells, sensors: Array, outer: list[Basis] | None = None) -> Catalogue:
    """Return the catalogue in the shells' space, for the (n, d) sensors.

    If `outer` is given, it replaces the shells around the domain.
    """
    space = shells.space
    if outer is None:
        outer = []
        for distance in shells.ladder([0], OUTER_DISTANCES):
            outer += shells.outer(distance)
    inner = []
    net = []
    for depth in shells.ladder(shells.holes, INNER_DEPTHS):
        # There is no basis without hidden holes, and only one if the intercept has the net flux.
        bases = shells.inner(depth)
        inner += bases[:1]
        net += bases[1:]
    rough = _rough_details(shells, sensors)
    details = [*_sites(shells), *rough]
    return Catalogue(
        space, space.particular, space.intercept, outer, inner, net, details, shells.resolution
    )


def _sites(shells: Shells) -> Iterator[Detail]:
    """Yield the detail of small rings of sources, each scaled to make a field that varies by 1."""
    rings = [ring for index in shells.hidden for ring in _rings(shells, index)]
    if not rings:
        return
    sources = shells.space.sources(np.vstack(rings))
    basis = shells.space.homogeneous(sources, np.eye(len(sources.points)))
    variances = shells.variances(basis).reshape(len(rings), -1)
    ring_std = np.sqrt(variances.sum(axis=1))
    coefficients = basis.coefficients / np.repeat(ring_std, variances.shape[1])
    scaled = Basis(basis.sources, coefficients, _SITE_TOLERANCE)
    yield Detail(scaled, hypotheses=len(rings), prior=1.0)


def _rings(shells: Shells, index: int) -> Iterator[Array]:
    """Yield the (n, d) sources of a small ring at each site beside one boundary's hidden part."""
    boundary = shells.domain.boundaries[index]
    part = shells.hidden[index]
    is_hole = index > 0
    for distance, count in INNER_SITES if is_hole else OUTER_SITES:
        if not shells.resolved(index, _RING_CLEARANCE * distance):
            continue
        standoff = shells.standoff(index, distance)
        # Sites are laid all round, and more densely the less of the boundary is hidden.
        count_all_round = round(count / np.sqrt(shells.share(index, part)))
        centres = boundary.offset(-standoff if is_hole else standoff, count_all_round)
        origin = 0 * boundary.centroid
        offsets = round_sources(origin, _RING_RADIUS * standoff, _SITE_SOURCES[boundary.dimension])
        for centre in shells.beside(centres, part):
            ring = centre + offsets
            mirrored = shells.space.body.equation.mirrored(ring)
            if mirrored is ring:  # the body is not axisymmetric
                yield ring
                continue
            clearance = shells.domain.nearest(mirrored)[0].distance.min()
            if clearance >= _MIRRORED_CLEARANCE * standoff:
                yield mirrored


def _rough_details(shells: Shells, sensors: Array) -> list[Detail]:
    """Return a rough detail around the domain, and one in its holes, where either is hidden.

    They lie beside the hidden parts that have no sensors, or beside all if there are none such.
    """
    body = shells.space.body
    dimension = shells.domain.dimension
    is_sensed = body.sensed(sensors, body.hidden.points, body.hidden.normals)
    unsensed = by_boundary(body.hidden.select(~is_sensed)) or shells.hidden
    bases = []
    for boundaries, distances in (([0], _ROUGH_OUTER), (shells.holes, _ROUGH_INNER)):
        parts = {index: unsensed[index] for index in boundaries if index in unsensed}
        if parts:
            bases.append(_rough(shells, parts, shells.ladder(boundaries, distances[dimension])))
    return [Detail(basis, hypotheses=1, prior=1 / len(bases)) for basis in bases]


def _rough(shells: Shells, parts: ByBoundary, distances: list[float]) -> Basis:
    """Return a basis with detail on every scale, as steps, kinks and corners make it.

    Each of the n shells is scaled to make a variance of 1/n on the boundary. The distances double,
    so that is a power-law spectrum. Shells in holes have no net flux.
    """
    is_in_holes = 0 not in parts
    points = []
    coefficient_sets = []
    for distance in distances:
        layers = [
            shells.points(index, distance, part, _ROUGH_DENSITY) for index, part in parts.items()
        ]
        points.append(np.vstack(layers))
        coefficient_sets.append(shell_coefficients(layers, balanced=is_in_holes))
    sources = shells.space.sources(np.vstack(points))
    coefficients = block_diag(*coefficient_sets)
    basis = shells.space.homogeneous(sources, coefficients)

    shell_of_function = np.repeat(np.arange(len(distances)), [len(shell) for shell in points])
    # These are as in free space: conditions may amplify the longest waves, which are not rough.
    function_variances = (shells.functionals.kernel(sources) @ coefficients).var(axis=0)
    shell_variances = np.bincount(shell_of_function, weights=function_variances)
    scale = 1 / np.sqrt(len(distances) * shell_variances)
    return Basis(basis.sources, basis.coefficients * scale[shell_of_function], _ROUGH_TOLERANCE)
