"""This module finds the highest u and the largest flux on each hidden part, for the results.

A part is hidden if it has neither a known condition nor sensors. The maximum is taken over
candidate points: some spread over the part, and those where a quick estimate of the field has its
peaks.

The value reported is the maximum of the posterior mean. Each sample of the posterior has a
different maximum, at a different place, and the 95% band comes from those.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, spans
from ...experiment.observations import Observations
from ...experiment.parts import part_name, parts_of, sought_parts
from ...geometry.domain import Domain
from ...geometry.polygon import CORNER, Polygon
from ...geometry.quadrature import Quadrature, nodes_at
from ..band import QUANTILES
from ..field import POINTS_AT_ONCE, Field
from .samples import samples_for_bands

_LEAST_POINTS = {2: 60, 3: 300}
"""At least this many points are spread over a part, by dimension."""
_MOST_POINTS = 800
"""At most this many are."""
_POINTS_A_LENGTH = {2: 3.0, 3: 1.0}
"""This many points are placed along the length that the solver resolves, by dimension."""
_LIKELY_PLACES = 8
"""This many of the places where frames have their peaks are added, for u and for the flux each."""
_SHORT_EDGE = 0.02
"""An edge is short if it has less than this share of the outline's length."""
_NAMES = ("u", "flux")


class Peak(NamedTuple):
    """This is one quantity's maximum over one part, in each frame."""

    bands: Array
    """These (3, frames) values are the mean field's peak and the ends of the 95% band."""
    places: Array
    """These are the (frames, d) points at which the mean field has its peak."""


class _Candidates(NamedTuple):
    """These are the points of one part at which a peak is looked for."""

    points: Array
    normals: Array
    has_flux: Array
    """This is false at corners, where the flux has no value."""


def peaks(field: Field) -> dict[str, dict[str, Peak]]:
    """Return the peaks of "u" and of "flux" for each hidden part, by the part's name.

    The flux is the largest in magnitude, with its sign. Without a conductivity it is −∂u/∂n.
    """
    body = field.experiment.body
    parts = parts_of(field.experiment, body.nodes)
    sought = [parts[index] for index in sought_parts(parts)]
    candidates = [_candidates(field, body.nodes.select(part.nodes)) for part in sought]
    names = [part_name(part, parts) for part in sought]
    return dict(zip(names, _peaks_among(field, candidates), strict=True))


def _peaks_among(field: Field, parts: list[_Candidates]) -> list[dict[str, Peak]]:
    """Return each part's peaks. All share one evaluation of the samples, which takes the time."""
    points = np.concatenate([part.points for part in parts])
    normals = np.concatenate([part.normals for part in parts])
    has_flux = np.concatenate([part.has_flux for part in parts])
    owners = np.repeat(np.arange(len(parts)), [len(part.points) for part in parts])
    frames = len(field.experiment.values)
    by_part = [
        {name: Peak(np.empty((3, frames)), np.empty((frames, points.shape[1]))) for name in _NAMES}
        for _ in parts
    ]
    for traces in samples_for_bands(field).traces(points, normals):
        for name in _NAMES:
            quantity = traces.u if name == "u" else traces.flux
            peak_of = highest if name == "u" else _largest
            for index, part_peaks in enumerate(by_part):
                chosen = owners == index
                if name == "flux":
                    chosen &= has_flux
                bands, place = peak_of(quantity.mean[:, chosen], quantity.values[..., chosen])
                part_peaks[name].bands[:, traces.frames] = bands
                part_peaks[name].places[traces.frames] = points[chosen][place]
    return by_part


def highest(mean: Array, samples: Array) -> tuple[Array, Array]:
    """Return the mean's maximum and its band, as (3, frames), and the index of its place.

    `mean` is (frames, points), and `samples` is (samples, frames, points).

    On a flat top, the samples' ripples lift all their maxima above that of a field with none. So
    the lower end falls by twice that lift, once for the samples and once for the noise in the mean.
    It stops at the lower end of the value at the peak's place, which no maximum is below.
    """
    frames = np.arange(len(mean))
    place = mean.argmax(axis=1)
    peak = mean[frames, place]
    median, low, high = np.quantile(samples.max(axis=2), QUANTILES, axis=0)
    lift = np.maximum(median - peak, 0)
    at_its_place = np.quantile(samples[:, frames, place], QUANTILES[1], axis=0)
    return np.array([peak, np.maximum(low - 2 * lift, at_its_place), high]), place


def _largest(mean: Array, samples: Array) -> tuple[Array, Array]:
    """Return `highest` of the magnitude, with the sign that the mean has at its place."""
    (peak, low, high), place = highest(np.abs(mean), np.abs(samples))
    is_negative = mean[np.arange(len(mean)), place] < 0
    return np.where(is_negative, [-peak, -high, -low], [peak, low, high]), place


def _candidates(field: Field, part: Quadrature) -> _Candidates:
    """Return points all over the part, and those where the likeliest layout has its peaks."""
    part = _amid_short_edges(field.domain, part)
    corners = _corners(field, part)
    points = np.vstack([part.points, corners.points])
    normals = np.vstack([part.normals, corners.normals])
    has_flux = np.arange(len(points)) < len(part.points)
    dimension = field.domain.dimension
    spacing = field.experiment.resolution.of_solver / _POINTS_A_LENGTH[dimension]
    count = part.sizes.sum() / spacing ** (dimension - 1)
    count = int(np.clip(count, _LEAST_POINTS[dimension], _MOST_POINTS))
    spread = np.linspace(0, len(part.points) - 1, count).round().astype(int)
    likely = _likely_places(field, _Candidates(points, normals, has_flux))
    chosen = np.unique(np.concatenate([spread, *likely]))
    return _Candidates(points[chosen], normals[chosen], has_flux[chosen])


def _amid_short_edges(domain: Domain, part: Quadrature) -> Quadrature:
    """Move nodes to the middles of those edges of an outline that stand for a smooth curve.

    Elsewhere the edge's normal is not the curve's, and the flux along it has spurious peaks.
    """
    boundary = domain.boundaries[part.owner[0]]
    if not isinstance(boundary, Polygon):
        return part
    # Each edge starts at some fraction of the outline's length, where it turns by some angle.
    starts, turns = boundary.bends
    shares = np.diff(starts, append=1)
    middles = starts + shares / 2
    is_gentle = np.abs(turns) < CORNER
    is_curved = (shares < _SHORT_EDGE) & is_gentle & np.roll(is_gentle, -1)
    edges = np.searchsorted(starts, part.fractions, side="right") - 1
    fractions = np.where(is_curved[edges], middles[edges], part.fractions)
    return nodes_at(domain, part.owner[0], fractions, part.sizes)


def _corners(field: Field, part: Quadrature) -> Quadrature:
    """Return the corners that lie on the part, each with the normal of the node beside it."""
    from scipy.spatial import KDTree

    boundary = field.domain.boundaries[part.owner[0]]
    corners = boundary.nodes[boundary.nearest(boundary.nodes).at_corner]
    distances, nearest = KDTree(part.points).query(corners)
    beside = part.select(nearest)._replace(points=corners)
    element_widths = beside.sizes ** (1 / (boundary.dimension - 1))
    return beside.select(distances < 1.5 * element_widths)


def _likely_places(field: Field, among: _Candidates) -> list[Array]:
    """Return the indices at which most frames have their highest u, and their largest flux.

    It uses only the likeliest layout of sources, and not the whole posterior, to be quick.
    """
    materials = field.body.materials
    frames = len(field.experiment.values)
    best = np.full((2, frames), -np.inf)  # the maxima so far, of u and of the flux
    places = np.zeros((2, frames), int)
    for span in spans(len(among.points), POINTS_AT_ONCE // 4):
        points = among.points[span]
        functionals = Observations(points, points, among.normals[span]).functionals()
        for solution in field.solutions:
            potential, slope = np.hsplit(solution.likeliest(functionals), 2)
            flux = materials.nominal(points) * np.abs(slope) * among.has_flux[span]
            values = np.array([materials.temperature(points, potential), flux])
            maxima = values.max(axis=2)
            is_higher = maxima > best[:, solution.frames]
            new = span.start + values.argmax(axis=2)
            places[:, solution.frames] = np.where(is_higher, new, places[:, solution.frames])
            best[:, solution.frames] = np.maximum(best[:, solution.frames], maxima)
    return [_commonest(of_quantity) for of_quantity in places]


def _commonest(places: Array) -> Array:
    distinct, counts = np.unique(places, return_counts=True)
    return distinct[np.argsort(-counts)[:_LIKELY_PLACES]]
