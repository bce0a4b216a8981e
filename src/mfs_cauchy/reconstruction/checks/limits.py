"""These checks warn that a result is coarser or vaguer than its user would assume."""

import numpy as np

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
_POINTS = 24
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

    Elsewhere a ripple that is finer than the sources' spacing dies out, and `Accuracy` averages it.
    """
    from scipy.spatial import KDTree

    body = field.experiment.body
    solution = field.solutions[0]
    if not body.materials.regions:
        return []
    space = solution.space
    hidden = body.hidden.points
    spacing = float(np.quantile(space.collocation.nodes.sizes, 0.9))
    nodes = space.collocation.finer.select(body.labels(space.collocation.finer) != HIDDEN)
    distances, nearest = KDTree(nodes.points).query(hidden[:: -(-len(hidden) // 500)])
    thickness = float(np.median(distances))
    if thickness > spacing:
        return []
    equations, values = space.linearization.at(nodes.select(nearest))
    functionals = Functionals(equations.of, len(nearest))
    beyond_mean = solution.means(functionals, at_hand=True) - functionals.of(solution.mean).T
    residuals = np.abs(beyond_mean + functionals.of(space.particular).T - values)
    in_u = residuals.max(axis=0) * equations.to_units_of_u(thickness)
    error = float(np.quantile(in_u, _ALONG_THE_LAYER))
    if error < BAND * np.median(field.u_std(hidden[:: -(-len(hidden) // _POINTS)])):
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
    functionals = field.functionals_at(hidden[:: -(-len(hidden) // _POINTS)])
    u, std = mixture.evaluate(functionals)
    u += functionals.of(solution.mean.in_frames(frames)).T
    readings = np.split((solution.data.measured - solution.excess)[frames], 2, axis=1)[0]
    values = np.hstack([u, readings])
    ranges = np.nanmax(values, axis=1) - np.nanmin(values, axis=1)
    noise = np.fmax.reduce(np.split(solution.noise[frames], 2, axis=1)[0], axis=1)
    share = np.median(BAND * std.max(axis=1) / (np.fmax(ranges, _ABOVE_NOISE * noise) + 1e-300))
    if share < _VAGUE:
        return []
    return [
        f"the band on the hidden part is up to {share:.2g} times the range of u, so the result "
        "says little there; measure nearer to it, or more precisely"
    ]
