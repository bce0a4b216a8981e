"""This module detects sensors that cannot determine the hidden side, however exact they are.

Values along one line or surface fix the field there, but not its slope across. No misfit shows
that, and the marginal likelihood prefers a tame continuation, so it is found from the sensors'
places alone. The solver makes one `Identifiability` for each set of observations.

Take smooth fields with standard normal weights w, whose data are Aw, where A = U diag(σ) Vᵀ. Given
readings with the noise ε, the weight of each mode, or column of V, has the posterior variance

    ε² / (σ² + ε²).

If much of the gradient's prior variance at the sensors is left for a small ε, the field is not
determined. The variance that is left is then added to the band, with a warning.

The smooth fields are those of *shells*: layers of sources at some relative distance outside the
hidden boundary. The intercept is the one further function, usually a constant.
"""

from math import ceil

import numpy as np

from ...arrays import Array
from ...body.body import Body
from ...body.conditions import HIDDEN
from ...body.functions import Basis, Functionals
from ...experiment.observations import Observations
from ...regularization.path import Decomposition
from ..posterior.gaussian import Modes, Posterior
from ..posterior.mixture import Mixture
from ..shells import Shells
from .diagnosis import Cause, Concern

_UNSEEN_SLOPE = 0.35
"""Exact data may leave at most this share of a smooth field's gradient at the sensors open."""
_PRECISION = 3e-3
"""Data count as exact with this much noise, relative to the field."""
_UNSENSED = 0.1
"""One value at each place may leave at most this share of the hidden part without sensors."""
_UNSENSED_WITH_SLOPE = 1 / 3
"""This share holds instead if a Dirichlet or Robin condition gives the slope across the sensors.

A gap is then only interpolated.
"""
_AMPLITUDE = 30.0
"""The band allows for unseen fields of this many times the variation of the data."""
_SMOOTH = 0.8
"""This is the relative distance of the smooth shells, with which the test is made."""
_ROUGH_OUTER = 0.2
"""The band also allows for a rougher shell at this distance outside the domain."""
_ROUGH_INNER = 0.35
"""It allows for one at this depth in each hole too."""
_MOST_ROWS = 150
"""The observations of each kind are thinned to this many in 2D."""
_MOST_GRADIENTS = 100
"""The gradient is tested at no more than this many sensors."""
_WARNING = (
    "the data cannot determine the hidden side: they do not show the slope of u across the "
    "sensors, so the band there has no scale and even its width is a guess. Measure the flux "
    "too, or u at a second depth"
)
_WARNING_OF_GAP = (
    "the data cannot determine the hidden side: one value at each sensor says nothing of the part "
    "that has none, so the band there has no scale and even its width is a guess. Measure the flux "
    "too, or u on that part or at a second depth"
)


class Identifiability:
    """This tests whether some rows determine the field, and widens the band if they do not."""

    def __init__(self, shells: Shells, observations: Observations) -> None:
        body = shells.space.body
        self._intercept = shells.space.intercept
        self._in_u_units = observations.in_u_units(body.length)
        self._intercept_data = observations.data_of(self._intercept)[:, 0] * self._in_u_units
        thinned = observations.select(observations.thinned(_MOST_ROWS))
        self._observations = thinned.scaled(body.length)
        smooth = [*shells.outer(_SMOOTH), *shells.inner(_SMOOTH)]
        is_one_sided = _one_sided(body, self._observations)
        self._warning = _WARNING_OF_GAP if is_one_sided and _has_slope(body) else _WARNING
        self._modes = None
        """These are the modes of the unseen fields, or None if the field is determined."""
        if is_one_sided or self._slope_is_unseen(smooth):
            rough = [*shells.outer(_ROUGH_OUTER), *shells.inner(_ROUGH_INNER)]
            self._modes = self._posterior_modes([*smooth, *rough])

    def _posterior_modes(self, bases: list[Basis]) -> Modes:
        """Return the modes V of these bases and the intercept, which gets a wide prior."""
        members = [*((basis, 1.0) for basis in bases), (self._intercept, _AMPLITUDE)]
        matrix = np.hstack([gain * self._observations.data_of(basis) for basis, gain in members])
        svd = Decomposition(matrix, complete=True)
        return Modes(members, self._intercept, svd.V, svd.sigma)

    def _posterior(self, modes: Modes, amplitude: Array, precision: float) -> Posterior:
        """Return the posterior for readings of 0 whose noise is precision · amplitude."""
        nothing = np.zeros((len(amplitude), 1 + len(modes.sigma)))
        alpha = np.full(len(amplitude), precision)
        return Posterior.at_alpha(modes, nothing, alpha, (precision * amplitude) ** 2, 0)

    def _slope_is_unseen(self, bases: list[Basis]) -> bool:
        """Tell whether exact data leave much of the variance of the gradient at the sensors."""
        stride = ceil(self._observations.size / _MOST_GRADIENTS)
        gradients = Functionals.of_gradients(self._observations.points[::stride])
        modes = self._posterior_modes(bases)
        posterior = self._posterior(modes, np.ones(1), _PRECISION)
        _, posterior_variances = posterior.moments(gradients, modes.at(gradients))
        prior_variance = sum(np.sum(gradients[basis][0] ** 2) for basis in bases)
        return bool(posterior_variances.sum() > _UNSEEN_SLOPE**2 * prior_variance)

    def widen(self, mixture: Mixture, data: Array) -> None:
        """Add the unseen fields to the band and warn, if the rows do not determine the field.

        `data` are the (frames, rows) readings less the particular solution's. The unseen fields are
        the posterior of smooth shells, with an amplitude of 30 times the data's variation, given
        readings of 0 that are good to 3e-4 of that amplitude.
        """
        if self._modes is None:
            return
        intercept = self._intercept_data
        data = data * self._in_u_units
        # The variation is what a least-squares fit of the intercept leaves, gaps aside.
        weight = np.nan_to_num(data) @ intercept / (~np.isnan(data) @ intercept**2)
        variation = data - np.outer(weight, intercept)
        amplitude = _AMPLITUDE * np.sqrt(np.nanmean(variation**2, axis=1))
        mixture.unidentified = self._posterior(self._modes, amplitude, _PRECISION / 10)
        mixture.concerns[Concern(Cause.UNDETERMINED)] = self._warning


def _has_slope(body: Body) -> bool:
    """Tell whether a condition involves u itself, and so gives the slope across the sensors."""
    return any(condition.fixes_constant for condition in body.conditions)


def _one_sided(body: Body, observations: Observations) -> bool:
    """Tell whether only one value is known at each place, and much of the hidden part has none."""
    points = observations.points
    touching, nearest = body.touches(points)
    if not touching.all():  # a buried sensor gives a second depth
        return False
    labels = body.labels(body.nodes)[body.nearest_nodes(nearest.feet, nearest.normals)]
    if (labels != HIDDEN).any():  # a known condition gives a second value
        return False
    is_u = observations.is_u
    for sensors, others in ((is_u, ~is_u), (~is_u, is_u)):
        if body.sensed(points[sensors], nearest.feet[others], nearest.normals[others]).any():
            return False  # u and its derivative are measured side by side
    hidden = body.hidden
    unsensed = ~body.sensed(points, hidden.points, hidden.normals)
    allowed = _UNSENSED_WITH_SLOPE if _has_slope(body) else _UNSENSED
    return bool(hidden.sizes[unsensed].sum() > allowed * hidden.sizes.sum())
