"""This module detects sensors that cannot determine the hidden side, however exact they are.

Values along one line or surface fix the field there, but not its slope across. No misfit shows
that, and the evidence prefers a tame continuation, so it is found from the layout alone.
"""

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
_UNSENSED, _UNSENSED_WITH_SLOPE = 0.1, 1 / 3
"""One value at each place may leave at most this share of the hidden surface without sensors.

The second share holds where a Dirichlet or Robin condition gives the slope across the sensors, so
that a gap is only interpolated.
"""
_AMPLITUDE = 30.0
"""The band allows for unseen fields of this many times the variation of the data."""
_MOST_ROWS = 150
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

    def __init__(self, shells: Shells, rows: Observations) -> None:
        self._intercept = shells.space.intercept
        length = shells.space.body.length
        self._in_u_units = rows.in_u_units(length)
        self._intercept_data = rows.data_of(self._intercept)[:, 0] * self._in_u_units
        self._rows = rows.select(rows.thinned(_MOST_ROWS)).scaled(length)
        smooth = [*shells.outer(0.8), *shells.inner(0.8)]
        self._modes = None
        is_one_sided = _one_sided(shells.space.body, self._rows)
        self._warning = (
            _WARNING_OF_GAP if is_one_sided and _has_slope(shells.space.body) else _WARNING
        )
        if is_one_sided or self._slope_is_unseen(smooth):
            self._modes = self._posterior_modes([*smooth, *shells.outer(0.2), *shells.inner(0.35)])

    def _posterior_modes(self, bases: list[Basis]) -> Modes:
        members = [*((basis, 1.0) for basis in bases), (self._intercept, _AMPLITUDE)]
        matrix = np.hstack([gain * self._rows.data_of(basis) for basis, gain in members])
        svd = Decomposition(matrix, complete=True)
        return Modes(members, self._intercept, svd.V, svd.sigma)

    def _posterior(self, modes: Modes, amplitude: Array, precision: float) -> Posterior:
        """Return the posterior for readings of 0 whose noise is precision · amplitude."""
        nothing = np.zeros((len(amplitude), 1 + len(modes.sigma)))
        alpha = np.full(len(amplitude), precision)
        return Posterior.at_alpha(modes, nothing, alpha, (precision * amplitude) ** 2, 0)

    def _slope_is_unseen(self, bases: list[Basis]) -> bool:
        """Tell whether exact data leave much of the blocks' gradient at the sensors open."""
        functionals = Functionals.of_gradients(self._rows.points[:: -(-self._rows.size // 100)])
        modes = self._posterior_modes(bases)
        after = self._posterior(modes, np.ones(1), _PRECISION).moments(
            functionals, modes.at(functionals)
        )[1]
        before = sum(np.sum(functionals[basis][0] ** 2) for basis in bases)
        return bool(after.sum() > _UNSEEN_SLOPE**2 * before)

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
        weight = np.nan_to_num(data) @ intercept / (~np.isnan(data) @ intercept**2)
        amplitude = _AMPLITUDE * np.sqrt(
            np.nanmean((data - np.outer(weight, intercept)) ** 2, axis=1)
        )
        mixture.blind = self._posterior(self._modes, amplitude, _PRECISION / 10)
        mixture.concerns[Concern(Cause.UNDETERMINED)] = self._warning


def _has_slope(body: Body) -> bool:
    """Tell whether a condition involves u itself, and so gives the slope across the sensors."""
    return any(condition.fixes_level for condition in body.conditions)


def _one_sided(body: Body, rows: Observations) -> bool:
    """Tell whether only one value is known at each place, and much of the hidden part has none."""
    touching, nearest = body.touches(rows.points)
    if not touching.all():
        return False
    labels = body.labels(body.nodes)[body.nearest_nodes(nearest.feet, nearest.normals)]
    if (labels != HIDDEN).any():
        return False
    for sensors, others in ((rows.is_u, ~rows.is_u), (~rows.is_u, rows.is_u)):
        if body.sensed(rows.points[sensors], nearest.feet[others], nearest.normals[others]).any():
            return False
    hidden = body.hidden
    unsensed = ~body.sensed(rows.points, hidden.points, hidden.normals)
    allowed = _UNSENSED_WITH_SLOPE if _has_slope(body) else _UNSENSED
    return bool(hidden.sizes[unsensed].sum() > allowed * hidden.sizes.sum())
