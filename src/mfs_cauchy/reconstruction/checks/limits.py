"""These checks warn that a result is coarser or vaguer than its user would assume.

`reconstruct.solve` runs each on the finished field, and each returns a list of warnings. The hidden
part is the boundary without a known condition, and the band is u ± 1.96 standard deviations.
"""

from math import ceil

import numpy as np

from ...arrays import Array
from ...body.conditions import HIDDEN
from ...body.functions import Functionals
from ...body.resolution import MOST_SOURCES
from ..band import BAND
from ..field import Field

_MUCH_COARSER = 1.5
"""A warning is given once the solver's resolution length exceeds the data's by this factor."""
_VAGUE = 2.0
"""A band is vague once its half-width is this many times the range of u."""
_ABOVE_NOISE = 10.0
"""The range counts as at least this many times the noise, however flat the field."""
_POINTS_FOR_BAND = 24
"""The band is measured at this many points of the hidden part."""
_POINTS_FOR_LAYER = 500
"""A layer's thickness is measured at this many."""
_ALONG_THE_LAYER = 0.75
"""This quantile over the hidden part measures the ripple.

It leaves out the ends, where the hidden part meets a known part.
"""


def lacking_resolution(field: Field) -> list[str]:
    """Warn if the limit on the number of sources keeps the solver well above the data's length."""
    of_data, of_solver = field.experiment.resolution
    if of_solver <= _MUCH_COARSER * of_data:
        return []
    return [
        f"the solver lacks the resolution: the sensors resolve a length of {of_data:.2g}, and its "
        f"limit of {MOST_SOURCES[field.domain.dimension]:,} sources only {of_solver:.2g}. Finer "
        "detail is neither found nor in the band; to see it, solve a smaller part of the body"
    ]


def unresolved_layer(field: Field) -> list[str]:
    """Warn if the residual of the conditions ripples near enough to the hidden part to show there.

    Conditions and interfaces are imposed by collocation, so their residual ripples between the
    nodes. The ripple dies out within about one spacing, and matters only across a thinner layer.
    """
    from scipy.spatial import KDTree

    body = field.experiment.body
    solution = field.solutions[0]
    if not body.materials.regions:
        return []
    space = solution.space
    hidden = body.hidden.points
    spacing = float(np.quantile(space.collocation.nodes.sizes, 0.9))
    finer = space.collocation.finer  # these nodes lie between those of the collocation too
    nodes = finer.select(body.labels(finer) != HIDDEN)
    distances, nearest = KDTree(nodes.points).query(_thinned(hidden, _POINTS_FOR_LAYER))
    thickness = float(np.median(distances))
    if thickness > spacing:
        return []
    equations, right_sides = space.linearization.at(nodes.select(nearest))
    functionals = Functionals(equations.of, len(nearest))
    # The right-hand sides are those of the space's particular solution, and not the solution's.
    total = solution.means(functionals, without_refitting=True)
    homogeneous = total - functionals.of(solution.particular).T
    residuals = np.abs(homogeneous + functionals.of(space.particular).T - right_sides)
    in_u = residuals.max(axis=0) * equations.to_units_of_u(thickness)
    error = float(np.quantile(in_u, _ALONG_THE_LAYER))
    if error < BAND * np.median(field.u_std(_thinned(hidden, _POINTS_FOR_BAND))):
        return []
    return [
        f"the solver lacks the resolution for a layer that is {thickness:.2g} thin: it follows the "
        f"outlines only to a length of about {3 * spacing:.2g}, so u on the hidden part ripples by "
        f"about {error:.2g}, which the band leaves out. Give curved outlines more vertices"
    ]


def vague_band(field: Field) -> list[str]:
    """Warn if the band on the hidden part is several times the range of u.

    A field that already has a concern gets no such warning. For a recording, the ratio is the
    median over the first group of frames, which have the strongest signal.
    """
    hidden = field.body.hidden.points
    solution = field.solutions[0]
    if field.concerns or not len(hidden):
        return []
    frames, _, mixture = solution.parts[0]
    functionals = field.functionals_at(_thinned(hidden, _POINTS_FOR_BAND))
    u, std = mixture.evaluate(functionals)
    u += functionals.of(solution.particular.in_frames(frames)).T
    # The readings less their excess are values of Kirchhoff's potential, as `u` is here.
    readings, _ = np.split((solution.data.measured - solution.excess)[frames], 2, axis=1)
    values = np.hstack([u, readings])
    ranges = np.nanmax(values, axis=1) - np.nanmin(values, axis=1)
    noise_of_u, _ = np.split(solution.noise[frames], 2, axis=1)
    ranges = np.fmax(ranges, _ABOVE_NOISE * np.fmax.reduce(noise_of_u, axis=1))
    share = np.median(BAND * std.max(axis=1) / (ranges + 1e-300))
    if share < _VAGUE:
        return []
    return [
        f"the band on the hidden part is up to {share:.2g} times the range of u, so the result "
        "says little there; measure nearer to it, or more precisely"
    ]


def _thinned(points: Array, most: int) -> Array:
    """Return every so many of the points, which leaves at most `most`."""
    return points[:: ceil(len(points) / most)]
