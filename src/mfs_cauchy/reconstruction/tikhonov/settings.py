"""This module holds the settings of Tikhonov MFS, the paper's method: sources, and a rule for α.

The commands make them from a user's options with `tikhonov_settings`, and studies make them from
their axes. A solver that gets no settings runs `auto`, which chooses everything itself.

The paper's guideline is N = 30 sources a boundary in 2D, on a circle of 3 times the domain's radius
and, in holes, of half the least hole's depth. 3D takes 150 a boundary.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...body.functions import Basis
from ...body.space import Space
from ...errors import InputError
from ...experiment.experiment import Experiment
from ...experiment.observations import Observations
from ...geometry.domain import Domain
from ...geometry.sources import Placement, check_inner_sources, check_outer_sources, place_sources
from ...regularization.criteria import check_criterion
from ...regularization.path import MAX_ENTRIES, MAX_SOURCES
from .layout import fixed_basis
from .rules import ByCriterion, GivenAlpha, Rule

_SOURCES_A_BOUNDARY = {2: 30, 3: 150}
"""This is the default N for each boundary, by dimension."""


class SourceLayout(NamedTuple):
    """This places N sources, at the radius R outside the domain and R_in within its holes."""

    N: int
    R: float
    R_in: float | None
    placement: Placement = "circles"

    def basis(self, space: Space) -> Basis:
        """Return the space's homogeneous basis for these sources."""
        groups = place_sources(space.body.domain, self.N, self.R, self.R_in, self.placement)
        return fixed_basis(space, groups)


class TikhonovSettings(NamedTuple):
    """These settings are a layout of sources together with a rule for α."""

    sources: SourceLayout
    rule: Rule
    noise_std: float | None = None
    """This is the root mean square of the readings' errors, where a simulation knows it.

    The rule is then told this, and not the noise that the data state.
    """


def tikhonov_settings(
    domain: Domain,
    criterion: str | None = None,
    alpha: float | None = None,
    N: int | None = None,
    R: float | None = None,
    R_in: float | None = None,
) -> TikhonovSettings | None:
    """Check a user's choices, and complete them by the paper's guideline.

    Return None if they ask for `auto`.
    """
    is_by_hand = any(option is not None for option in (alpha, N, R, R_in))
    if criterion == "auto" and is_by_hand:
        raise InputError("`auto` picks alpha, N, R and R_in itself; name another criterion")
    if criterion in (None, "auto") and not is_by_hand:
        return None
    check_criterion(criterion or "auto")
    if alpha is not None and criterion:
        raise InputError("give a criterion or alpha, not both")
    if alpha is not None and not 0 <= alpha < 1e100:
        raise InputError(f"alpha must be zero or positive, not {alpha:g}")
    least = 2 * len(domain.boundaries)
    if N is None:
        N = _SOURCES_A_BOUNDARY[domain.dimension] * len(domain.boundaries)
    if not least <= N <= MAX_SOURCES:
        raise InputError(f"N must lie between {least} and {MAX_SOURCES}, and is {N}")
    if R is None:
        R = 3 * domain.outer.radius
    if R_in is None:
        hole_depths = [hole.core[1] for hole in domain.holes]
        R_in = min(hole_depths, default=0) / 2
    check_outer_sources(domain, R)
    check_inner_sources(domain, R_in)
    rule = ByCriterion(criterion or "lcurve_projected") if alpha is None else GivenAlpha(alpha)
    return TikhonovSettings(SourceLayout(N, R, R_in), rule)


def check_tikhonov_settings(tikhonov: TikhonovSettings, experiment: Experiment) -> None:
    """Refuse settings that cannot be applied to the experiment."""
    if experiment.body.unknown_shape:
        raise InputError(
            "the paper's recipe fits sources to a given outline, and cannot move a face of unknown "
            "shape; leave out its options, so that `auto` runs"
        )
    entries = experiment.used.sum() * tikhonov.sources.N
    if entries > MAX_ENTRIES:
        raise InputError(f"the matrix would have {entries:,} entries, past {MAX_ENTRIES:,}")
    is_told = tikhonov.noise_std is not None or states_noise(experiment)
    if tikhonov.rule.name == "discrepancy" and not is_told:
        raise InputError("the criterion 'discrepancy' needs u_std and dudn_std")


def states_noise(experiment: Experiment) -> bool:
    """Tell whether the norm of the noise follows from what the data state."""
    values = experiment.values
    stated = experiment.stated
    is_lacking = ~np.isnan(values) & np.isnan(stated)
    return not (is_lacking & ~needs_no_noise(experiment.observations, values, stated)).any()


def needs_no_noise(observations: Observations, values: Array, stated: Array) -> Array:
    """Tell which (frames, rows) values are fluxes of exactly 0 with no stated noise."""
    return np.asarray(~observations.is_u & (values == 0) & np.isnan(stated))
