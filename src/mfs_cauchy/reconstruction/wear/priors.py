"""This module gives the priors on the wear of a face of unknown shape, for the solver.

The face is given by its *depth* τ on each of n lines across the wall: 0 as built, and 1 at the cold
side. The depth is a free constant plus a stationary Gaussian process,

    τ = c + a · Lw,    (LLᵀ)ᵢⱼ = ρ(|sᵢ − sⱼ| / ℓ),    with standard normal weights w.

The correlation ρ is Matérn's of the order 3/2 or 7/2, or Gaussian. Each ρ makes a *family* of
priors with several correlation lengths ℓ. `auto` weighs them by their marginal likelihoods, and its
α stands for the amplitude a. A `WornSpace` turns depths into the change of the field that they
cause.

Wear has its finest detail where the wall turns, as at a hearth's corner. So most families measure
the coordinate along the face as

    s = arc length + 3 · the wall's thickness · the angle turned.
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
"""Each family has this many correlation lengths."""
_TURNING = 3.0
"""A turn of one radian counts for this many wall thicknesses in s."""
_SHORTEST = 0.3
"""This is the least correlation length, in units of the length that the sensors resolve."""
_LONGEST = 1.5
"""This is the greatest correlation length, in units of the face's length."""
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
    """Return the length of the whole face in the coordinate s."""
    return lines.length + turning * lines.thickness * lines.turn


def _correlation_root(
    lines: FieldLines, correlation: Callable[[Array], Array], turning: float, length: float
) -> Array:
    """Return the (n, functions) L whose LLᵀ is the correlation of the depths."""
    s = lines.positions + turning * lines.thickness * lines.turns
    whole = _whole_length(lines, turning)
    distances = np.abs(s[:, None] - s)
    if lines.drawing.is_closed:  # the chords of a circle keep it positive definite
        distances = whole / np.pi * np.sin(np.pi * distances / whole)
    matrix = correlation(distances / length)
    # In a body of revolution, a face that ends on the axis meets its mirror image there.
    radii_of_ends = lines.drawing.body.equation.from_axis(lines.drawing.face[[0, -1]])
    if radii_of_ends.min() < TOLERANCE * lines.length:
        from_axis = s if radii_of_ends[0] <= radii_of_ends[1] else whole - s
        matrix += correlation((from_axis[:, None] + from_axis) / length)
    variances, vectors = np.linalg.eigh(matrix / matrix.diagonal().mean())
    kept = variances > _NEGLIGIBLE * variances[-1]
    return np.asarray(vectors[:, kept] * np.sqrt(variances[kept]))


def _resolved_length(lines: FieldLines, resolution: Resolution) -> float:
    """Return the length that the sensors resolve, but at most half of the face's."""
    return min(resolution.of_data, lines.length / 2)


def wear_families(space: WornSpace, resolution: Resolution, is_pilot: bool) -> list[Catalogue]:
    """Return the families of priors on the wear, the roughest first.

    A pilot, which is a quick fit for the early iterations, has that one alone.
    """
    lines = space.face.lines
    shortest = _SHORTEST * _resolved_length(lines, resolution)
    families = []
    for correlation, turning in _FAMILIES[:1] if is_pilot else _FAMILIES:
        lengths = np.geomspace(shortest, _LONGEST * _whole_length(lines, turning), _LENGTHS)
        roots = [_correlation_root(lines, correlation, turning, length) for length in lengths]
        bases = [space.of_depths(root / space.unit) for root in roots]
        # The bases take the place of the outer shells. The empty lists are for holes and details.
        families.append(
            Catalogue(space, space.particular, space.intercept, bases, [], [], [], resolution)
        )
    return families


class UnseenWear:
    """This allows for wear that no sensor would show.

    A stationary prior alone takes such wear to be like that which the sensors see.
    """

    def __init__(
        self, space: WornSpace, resolution: Resolution, observations: Observations
    ) -> None:
        lines = space.face.lines
        self._intercept = space.intercept
        length = min(_UNSEEN_LENGTH * _resolved_length(lines, resolution), lines.length / 3)
        root = _correlation_root(lines, _gaussian, 0.0, length)
        self._basis: Basis = space.of_depths(_UNSEEN_DEPTH * root)
        self._data = observations.data_of(self._basis)

    def widen(self, mixture: Mixture, data: Array) -> None:
        """Add to the band the posterior of large, smooth wear, given readings of 0.

        If the wear's data over the noise are U diag(σ) Vᵀ, each column of V keeps the variance
        1 / (σ² + 1). The wall gives the wear its scale, so `data` are not needed.
        """
        noise = _UNSEEN_NOISE * mixture.noise[0]
        svd = Decomposition(self._data / noise[:, None], complete=True)
        modes = Modes([(self._basis, 1.0)], self._intercept, svd.V, svd.sigma)
        mean = np.zeros((1, 1 + len(svd.sigma)))
        mixture.unidentified = Posterior.at_alpha(modes, mean, np.ones(1), np.ones(1), 0)
