"""This module gives the priors on the wear, which `auto` weighs as it does its shells.

The depth along the face is a free constant plus a stationary Gaussian process. Its correlation at r
lengths is Matérn's of the order 3/2 or 7/2, or Gaussian. Each is a family with a ladder of lengths,
and α stands for its size.

Wear has its finest detail where the wall turns, as at a hearth's corner. So most families measure
the distance along the face as its length + 3 · the wall's thickness · the angle turned.
"""

from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...body.functions import Basis
from ...body.resolution import Resolution
from ...body.wear.lines import FieldLines
from ...body.wear.space import WornSpace
from ...experiment.observations import Observations
from ...geometry.quadrature import TOLERANCE
from ...regularization.path import Decomposition
from ..auto.priors.catalogue import Catalogue
from ..posterior.gaussian import Modes, Posterior
from ..posterior.mixture import Mixture

_LENGTHS = 8
_TURNING = 3.0
_SHORTEST, _LONGEST = 0.3, 1.5
"""These bound the correlation lengths.

The first is in units of the length that the sensors resolve, and the second of the face's length.
"""
_NEGLIGIBLE = 1e-10
"""Eigenvalues of a correlation matrix below this share of the largest are dropped."""
_UNSEEN_DEPTH = 0.25
"""This is the standard deviation of the depth where no sensor sees it."""
_UNSEEN_LENGTH = 1.5
"""This is the correlation length of unseen wear, over the length that the sensors resolve."""
_UNSEEN_NOISE = 0.3
"""Wear is unseen below this share of the real noise. What shows more is left to the priors."""


def _matern_3_2(r: Array) -> Array:
    scaled = np.sqrt(3) * r
    return np.asarray((1 + scaled) * np.exp(-scaled))


def _matern_7_2(r: Array) -> Array:
    scaled = np.sqrt(7) * r
    return np.asarray((1 + scaled + 2 * scaled**2 / 5 + scaled**3 / 15) * np.exp(-scaled))


def _gaussian(r: Array) -> Array:
    return np.exp(-(r**2) / 2)


_FAMILIES = (
    (_matern_3_2, _TURNING),
    (_matern_7_2, 0.0),
    (_matern_7_2, _TURNING),
    (_gaussian, _TURNING),
)
"""Each family has a correlation function, and the wall thicknesses that a radian counts for."""


def _whole_length(lines: FieldLines, turning: float) -> float:
    return lines.length + turning * lines.thickness * lines.turn


def _root(
    lines: FieldLines, correlation: Callable[[Array], Array], turning: float, length: float
) -> Array:
    """Return the (n, functions) L whose LLᵀ is the correlation of the depths."""
    s = lines.positions + turning * lines.thickness * lines.turns
    whole = _whole_length(lines, turning)
    distances = np.abs(s[:, None] - s)
    if lines.drawing.is_closed:  # the chords of a circle keep it positive definite
        distances = whole / np.pi * np.sin(np.pi * distances / whole)
    matrix = correlation(distances / length)
    ends = lines.drawing.body.equation.from_axis(lines.drawing.face[[0, -1]])
    if ends.min() < TOLERANCE * lines.length:  # a face meets its mirror image at the axis
        from_axis = s if ends[0] <= ends[1] else whole - s
        matrix += correlation((from_axis[:, None] + from_axis) / length)
    variances, vectors = np.linalg.eigh(matrix / matrix.diagonal().mean())
    kept = variances > _NEGLIGIBLE * variances[-1]
    return np.asarray(vectors[:, kept] * np.sqrt(variances[kept]))


def _resolved(lines: FieldLines, resolution: Resolution) -> float:
    return min(resolution.of_data, lines.length / 2)


def wear_families(space: WornSpace, resolution: Resolution, is_pilot: bool) -> list[Catalogue]:
    """Return the families of priors on the wear, the roughest first. A pilot has that one alone."""
    lines = space.face.lines
    shortest = _SHORTEST * _resolved(lines, resolution)
    families = []
    for correlation, turning in _FAMILIES[: 1 if is_pilot else None]:
        lengths = np.geomspace(shortest, _LONGEST * _whole_length(lines, turning), _LENGTHS)
        roots = [_root(lines, correlation, turning, length) for length in lengths]
        ladder = [space.of_depths(root / space.unit) for root in roots]
        families.append(
            Catalogue(space, space.particular, space.intercept, ladder, [], [], [], resolution)
        )
    return families


class UnseenWear:
    """This allows for wear that no sensor would show.

    A stationary prior alone takes such wear to be like that which the sensors see.
    """

    def __init__(self, space: WornSpace, resolution: Resolution, rows: Observations) -> None:
        lines = space.face.lines
        self._intercept = space.intercept
        length = min(_UNSEEN_LENGTH * _resolved(lines, resolution), lines.length / 3)
        self._basis: Basis = space.of_depths(_UNSEEN_DEPTH * _root(lines, _gaussian, 0.0, length))
        self._data = rows.data_of(self._basis)

    def widen(self, mixture: Mixture, data: Array) -> None:
        """Add to the band the posterior of large, smooth wear, given readings of 0."""
        noise = _UNSEEN_NOISE * mixture.noise[0]
        svd = Decomposition(self._data / noise[:, None], complete=True)
        modes = Modes([(self._basis, 1.0)], self._intercept, svd.V, svd.sigma)
        mean = np.zeros((1, 1 + len(svd.sigma)))
        mixture.blind = Posterior.at_alpha(modes, mean, np.ones(1), np.ones(1), 0)
