"""This module joins neighbouring exact readings on the boundary into boundary conditions.

`exact_rows` calls it for the readings of u, and for those of ∂u/∂n. Each reading is a *row*, and a
connected set of exact rows is a *stretch*. The steps are:

1. Give each row a *reach*, which is a little more than the spacing of the rows around it.
2. Link the rows whose reaches overlap, and take the connected components of the exact ones.
3. Give each component the nodes of the boundary quadrature that its rows reach.
4. Interpolate its values to those nodes, as the data of a Dirichlet or Neumann condition.

Distances are between *places*, (x, Ln), which join a position x to its normal n times the domain's
radius L. So no stretch reaches round a corner.
"""

from collections.abc import Callable, Iterator
from math import ceil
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
"""A row stands for the boundary within this many spacings, if nothing nearer says otherwise."""
_MOST_REACH = 0.7
"""A row reaches at most this far, in the domain's radii. A turn of 40° counts for as much."""
_FAULTY_SHARE = 1 / 8
"""Up to this share of rows, zeros amid other readings are likelier dead sensors than insulation."""
_MOST_CENTRES = 1500
"""The interpolation has at most this many radial basis functions."""
_LINKS = 24
"""This many neighbours are tried, enough to reach across the widest spacing among random rows."""
_RANDOM = 0.75
"""Rows count as random if their evenness is below this.

The evenness is the median of a row's distance to its nearest neighbour over that to its second.
"""
_EVEN = 0.85
"""Rows count as evenly spaced if their evenness is above this."""


class BoundaryReadings(NamedTuple):
    """These are one kind's rows on the boundary, with masks of the exact ones."""

    kind: str
    points: Array
    normals: Array
    values: Array
    """These are the (frames, rows) readings."""
    exact: Array
    declared: Array
    """These rows are exact because the stated noise is zero, and not only because the value is."""


def stretches(body: Body, readings: BoundaryReadings) -> Iterator[tuple[Condition, Array]]:
    """Yield each stretch as a Dirichlet or Neumann condition, with the indices of its rows."""
    places = body.places(readings.points, readings.normals)
    tree = KDTree(places)
    ranks = range(2, min(_LINKS + 1, len(places)) + 1)  # the first would be the row itself
    distances, neighbours = tree.query(places, k=ranks)
    is_curve = body.domain.dimension == 2
    adjacent = 2 if is_curve else 4  # the number of a row's next neighbours on a grid

    spacing = distances[:, min(adjacent, distances.shape[1]) - 1]
    spacing = np.minimum(spacing, spacing[neighbours[:, 0]])  # at an end, all lie to one side
    widest = np.median(spacing[readings.exact])
    widest *= _widest_by_chance(distances[readings.exact], adjacent)
    reach = np.minimum(_REACH * np.maximum(spacing, widest) / body.length, _MOST_REACH)
    reach *= body.length

    linked = distances < reach[:, None] + reach[neighbours]
    linked &= distances < 2 * _MOST_REACH * body.length
    groups = _groups(readings, neighbours, linked, surrounding=2 if is_curve else 8)
    is_reached, nearest_row = _reached_nodes(body, tree, reach, distances[:, 0])

    for group in np.unique(groups[readings.exact]):
        members = np.flatnonzero(groups == group)
        covered = is_reached & (groups[nearest_row] == group)
        if len(members) < 2 or not covered.any():
            continue
        links_to_noisy = linked[members] & ~readings.exact[neighbours[members]]
        is_amid_sensors = links_to_noisy[:, : 2 * adjacent].any()
        is_small = len(members) <= max(2, _FAULTY_SHARE * len(places))
        is_declared = len(members) > 2 and readings.declared[members].all()
        if is_small and is_amid_sensors and not is_declared:
            continue  # these are likelier dead sensors
        values = readings.values[:, members]
        # Adding 0 turns −0 into 0.
        amount = f"= {values[0, 0] + 0:g}" if np.ptp(values) == 0 else "as given"
        origin = f"{readings.kind} {amount}, from {len(members)} exact rows"
        profile = _interpolation(body, places[members], values, np.median(spacing[members]))
        given = {readings.kind: BoundaryFunction(profile)}
        condition_class = kind_of(given)
        yield condition_class(_covering(body, covered), given, origin=origin), members


def _reached_nodes(body: Body, tree: KDTree, reach: Array, to_next: Array) -> tuple[Array, Array]:
    """Return the mask of the body's nodes that some row stands for, and each node's nearest row.

    `tree` holds the rows' places, and `to_next` is each row's distance from its nearest neighbour.
    The full reach joins the rows up. Each open end is then drawn back to half a spacing past its
    last row.
    """
    node_places = body.places(body.nodes.points, body.nodes.normals)
    to_row, nearest_row = tree.query(node_places)
    margin = to_next[nearest_row] / 2
    is_reached = to_row < reach[nearest_row]
    if not is_reached.all():
        to_open_end, _ = KDTree(node_places[~is_reached]).query(node_places)
        is_reached &= (to_row < margin) | (to_open_end > reach[nearest_row] - margin)
    return is_reached, nearest_row


def _widest_by_chance(distances: Array, adjacent: int) -> float:
    """Return the ratio of the widest spacing to the usual one, from (rows, neighbours) distances.

    It is 1 for rows that are evenly spaced or graded. Among n random ones, an empty region seldom
    has more than ln n + 5 times the size of the average. `adjacent` is 2 on a curve, and else 4.
    """
    evenness = np.median(distances[:, 0] / (distances[:, :2].max(axis=1) + 1e-300))
    randomness = np.interp(evenness, (_RANDOM, _EVEN), (1, 0))
    widest_if_random = (np.log(len(distances)) + 5) ** (2 / adjacent)
    return float(1 + randomness * (widest_if_random - 1))


def _groups(
    readings: BoundaryReadings, neighbours: Array, linked: Array, surrounding: int
) -> Array:
    """Return a label for each row, which linked exact rows share.

    `neighbours` holds the (rows, neighbours) indices, nearest first, and `linked` is a mask of it.

    A plateau, or region of one value, gets a separate label, so that a step stays a step. It has at
    least three rows, and one whose `surrounding` nearest are all in it, which a contour has not.
    """

    def components(links: Array) -> Array:
        row, column = np.nonzero(links)
        edges = (row, neighbours[row, column])
        graph = coo_array((np.ones(len(row)), edges), shape=(len(links), len(links)))
        _, labels = connected_components(graph, directed=False)
        return np.asarray(labels)

    linked = linked & readings.exact[:, None] & readings.exact[neighbours]
    _, value_labels = np.unique(np.nan_to_num(readings.values.T), axis=0, return_inverse=True)
    value_labels = value_labels.ravel()
    equal = linked & (value_labels[:, None] == value_labels[neighbours])
    regions = components(equal)
    is_inner = (equal | ~linked)[:, :surrounding].all(axis=1)
    region_size = np.bincount(regions)[regions]
    inner_rows = np.bincount(regions, is_inner)[regions]
    is_off_plateau = (region_size < 3) | (inner_rows == 0)
    return components(equal | (linked & is_off_plateau[:, None] & is_off_plateau[neighbours]))


def _covering(body: Body, covered: Array) -> Callable[[Quadrature], Array]:
    """Return a function that marks any nodes by whether the body's nearest node is `covered`."""
    return lambda nodes: covered[body.nearest_nodes(nodes.points, nodes.normals)]


def _interpolation(
    body: Body, places: Array, values: Array, spacing: float
) -> Callable[[Quadrature], Array]:
    """Return a function that interpolates (frames, rows) values to nodes, by multiquadrics."""
    if (values == values[0]).all():  # one frame stands for all
        values = values[:1]
    if (values == values[:, :1]).all():  # each frame has one value
        return lambda nodes: np.repeat(values[:, :1], len(nodes.points), axis=1)
    from scipy.interpolate import RBFInterpolator  # slow to import, and seldom needed

    _, distinct = np.unique(places, axis=0, return_index=True)
    step = ceil(len(distinct) / _MOST_CENTRES)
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
