"""This module finds conditions that were given as rows: stretches of exact boundary values.

Nearness is measured in position and normal together, so no stretch reaches round a corner.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..arrays import Array
from ..body.body import Body
from ..body.conditions import Condition, kind_of
from ..body.quantities import BoundaryFunction
from ..geometry.quadrature import Quadrature

_REACH = 1.3
"""A row stands for the surface within this many spacings, if nothing nearer says otherwise."""
_MOST_REACH = 0.7
"""A row reaches at most this far, in the domain's radii. A turn of 40° counts for as much."""
_FAULTY_SHARE = 1 / 8
"""Up to this share of rows, zeros amid other readings are likelier dead sensors than insulation."""
_MOST_NODES = 1500
_LINKS = 24
"""This many neighbours are tried, enough to reach across the widest spacing among random rows."""
_RANDOM, _EVEN = 0.75, 0.85
"""Rows count as random below the first of these ratios, and as evenly spaced above the second.

The ratio is the median of a row's distance to its nearest neighbour over that to its second.
"""


class Marked(NamedTuple):
    """These are one kind's rows on the boundary, with masks of the exact ones."""

    kind: str
    points: Array
    normals: Array
    values: Array
    """These are the (frames, rows) readings."""
    exact: Array
    declared: Array
    """These rows are exact because the stated noise is zero, and not only because the value is."""


def stretches(body: Body, rows: Marked) -> Iterator[tuple[Condition, Array]]:
    """Yield each stretch as a Dirichlet or Neumann condition, with the indices of its rows."""
    places = body.places(rows.points, rows.normals)
    tree = KDTree(places)
    around = 2 * (body.domain.dimension - 1)
    distances, neighbours = tree.query(places, k=range(2, min(_LINKS + 1, len(places)) + 1))
    spacing = distances[:, min(around, distances.shape[1]) - 1]
    spacing = np.minimum(spacing, spacing[neighbours[:, 0]])  # at an end, all lie to one side
    usual = np.median(spacing[rows.exact]) * _widest_by_chance(distances[rows.exact], around)
    reach = np.minimum(_REACH * np.maximum(spacing, usual) / body.length, _MOST_REACH)
    reach *= body.length
    linked = distances < reach[:, None] + reach[neighbours]
    linked &= distances < 2 * _MOST_REACH * body.length
    groups = _groups(rows, neighbours, linked, 2 if around == 2 else 8)

    survey = body.places(body.nodes.points, body.nodes.normals)
    distance, nearest = tree.query(survey)
    # Join the rows up, then draw each open end back to half a spacing past its last row.
    margin = distances[nearest, 0] / 2
    reached = distance < reach[nearest]
    if not reached.all():
        to_open = KDTree(survey[~reached]).query(survey)[0]
        reached &= (distance < margin) | (to_open > reach[nearest] - margin)
    for group in np.unique(groups[rows.exact]):
        members = np.flatnonzero(groups == group)
        amid_sensors = (linked[members] & ~rows.exact[neighbours[members]])[:, : 2 * around].any()
        few = len(members) <= max(2, _FAULTY_SHARE * len(places))
        covered = reached & (groups[nearest] == group)
        if len(members) < 2 or not covered.any():
            continue
        declared = len(members) > 2 and rows.declared[members].all()
        if few and amid_sensors and not declared:
            continue
        values = rows.values[:, members]
        amount = f"= {values[0, 0] + 0:g}" if np.ptp(values) == 0 else "as given"
        profile = _interpolation(body, places[members], values, np.median(spacing[members]))
        given = {rows.kind: BoundaryFunction(profile)}
        origin = f"{rows.kind} {amount}, from {len(members)} exact rows"
        yield kind_of(given)(_covering(body, covered), given, origin=origin), members


def _widest_by_chance(distances: Array, around: int) -> float:
    """Return the ratio of the widest spacing to the usual one, from (rows, neighbours) distances.

    It is 1 for rows that are evenly spaced or graded. Among n random ones, an empty region seldom
    has more than ln n + 5 times the size of the average. `around` is 2 on a curve, and else 4.
    """
    evenness = np.median(distances[:, 0] / (distances[:, :2].max(axis=1) + 1e-300))
    randomness = np.interp(evenness, (_RANDOM, _EVEN), (1, 0))
    return float(1 + randomness * ((np.log(len(distances)) + 5) ** (2 / around) - 1))


def _groups(rows: Marked, neighbours: Array, linked: Array, surrounding: int) -> Array:
    """Return a label for each row, which linked exact rows share.

    A region of one value gets a label of its own, so that a step stays a step. Such a region has a
    row whose `surrounding` nearest are all in it, which a contour line has not.
    """

    def connected(links: Array) -> Array:
        row, column = np.nonzero(links)
        graph = coo_array((np.ones(len(row)), (row, neighbours[row, column])), (len(links),) * 2)
        return np.asarray(connected_components(graph, directed=False)[1])

    linked = linked & rows.exact[:, None] & rows.exact[neighbours]
    value = np.unique(np.nan_to_num(rows.values.T), axis=0, return_inverse=True)[1].ravel()
    equal = linked & (value[:, None] == value[neighbours])
    runs = connected(equal)
    is_inner = (equal | ~linked)[:, :surrounding].all(axis=1)
    varying = (np.bincount(runs)[runs] < 3) | (np.bincount(runs, is_inner)[runs] == 0)
    return connected(equal | (linked & varying[:, None] & varying[neighbours]))


def _covering(body: Body, covered: Array) -> Callable[[Quadrature], Array]:
    """Return a function that marks patches by whether the surface's nearest one is `covered`."""
    return lambda nodes: covered[body.nearest_nodes(nodes.points, nodes.normals)]


def _interpolation(
    body: Body, places: Array, values: Array, spacing: float
) -> Callable[[Quadrature], Array]:
    """Return a function that interpolates (frames, rows) values to patches, by multiquadrics."""
    values = values[:1] if (values == values[0]).all() else values
    if (values == values[:, :1]).all():
        return lambda nodes: np.repeat(values[:, :1], len(nodes.points), axis=1)
    from scipy.interpolate import RBFInterpolator  # slow to import, and seldom needed

    distinct = np.unique(places, axis=0, return_index=True)[1]
    step = -(-len(distinct) // _MOST_NODES)
    centres = distinct[::step]
    width = 3 * step * spacing + 1e-6 * body.length
    smooth = RBFInterpolator(
        places[centres],
        values[:, centres].T,
        kernel="multiquadric",
        epsilon=1 / width,
        smoothing=1e-10,
    )
    return lambda nodes: smooth(body.places(nodes.points, nodes.normals)).T
