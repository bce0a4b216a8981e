"""This module models errors that neighbouring sensors share, as a wrong geometry makes them.

`Auto` calls it if a first, *pilot* fit with independent noise leaves correlated residuals. Once the
rows are divided by their noise, those of one kind, u or ∂u/∂n, are given the covariance

    LLᵀ = I + share · exp(−distance / length).

Multiplying the rows by L⁻¹ makes them independent again, as in generalized least squares. The share
and the correlation length maximize the marginal likelihood, or evidence, under the pilot's sources.
"""

from collections.abc import Callable, Mapping
from functools import cache
from itertools import product

import numpy as np
from scipy.linalg import block_diag
from scipy.linalg.lapack import dtrtri
from scipy.spatial.distance import cdist

from ....arrays import Array
from ....experiment.observations import Observations
from ..fit import TEMPERATURE, Fit
from ..whitening import NoiseScale, WhitenedSystem

_LENGTHS = 2.0 ** np.arange(6)
"""These are the correlation lengths to try, in spacings between sensors."""
_SHARES = 2.0 ** np.arange(-1, 7)
"""These are the shared errors' variances to try, over that of each sensor's independent noise."""
_MOST_ROWS = 2500
"""Beyond this many rows a dense covariance costs too much, and correlated residuals only warn."""
Node = tuple[int, int]
"""A node of the grid is an index into `_LENGTHS`, and one into `_SHARES`."""


def decorrelated(
    pilot: Fit, values: Array, observations: Observations, spacings: Mapping[str, float]
) -> WhitenedSystem:
    """Return the likeliest whitened system of the (frames, rows) values, with shared errors.

    `spacings` names the kinds that have such errors, each with the distance between its sensors.
    The pilot's system is returned if that is likelier, or if the rows are too many.
    """
    independent = pilot.system
    if observations.size > _MOST_ROWS:
        return independent
    # Of the prior on the noise's scale, only the lower bound is kept, unless the noise is a floor.
    scale = independent.scale
    if scale.least < 1:
        scale = NoiseScale(scale.least)

    def system(node: Node) -> tuple[WhitenedSystem, Array]:
        """Return the system for one length and share, and the diagonal of its L⁻¹."""
        length = _LENGTHS[node[0]]
        share = _SHARES[node[1]]
        blocks = []
        for kind, rows in observations.kinds.items():
            points = observations.points[rows]
            if kind in spacings:
                blocks.append(_inverse_cholesky(points, share, length * spacings[kind]))
            else:
                blocks.append(_inverse_cholesky(points, share=0.0, length=length))
        L_inverse = block_diag(*blocks)
        whitened = WhitenedSystem(
            independent.reduction, values, independent.missing, independent.std, scale, L_inverse
        )
        return whitened, np.diag(L_inverse)

    @cache
    def log_evidence(node: Node) -> float:
        whitened, diagonal = system(node)
        return _log_evidence(Fit(whitened, pilot.members), diagonal)

    best = _climb(log_evidence)
    if_independent = _log_evidence(Fit(independent.with_scale(scale), pilot.members), np.ones(1))
    if log_evidence(best) < if_independent:
        return independent
    whitened, _ = system(best)
    return whitened


def _climb(log_evidence: Callable[[Node], float]) -> Node:
    """Return a local maximum on the grid of lengths and shares, by ascent from its middle."""
    best = (len(_LENGTHS) // 2, len(_SHARES) // 2)
    previous = None
    while best != previous:
        previous = best
        i, j = best
        # The present node comes first, and so wins a tie.
        around = product((i, i - 1, i + 1), (j, j - 1, j + 1))
        on_grid = [(m, n) for m, n in around if 0 <= m < len(_LENGTHS) and 0 <= n < len(_SHARES)]
        best = max(on_grid, key=log_evidence)
    return best


def _inverse_cholesky(points: Array, share: float, length: float) -> Array:
    """Return the (points, points) matrix L⁻¹, where LLᵀ = I + share · exp(−distance / length)."""
    covariance = np.eye(len(points)) + share * np.exp(-cdist(points, points) / length)
    L_inverse, _ = dtrtri(np.linalg.cholesky(covariance), lower=1)
    return np.asarray(L_inverse)


def _log_evidence(fit: Fit, diagonal: Array) -> float:
    """Return the frames' mean log evidence, in a form that is comparable between covariances.

    A fit's log evidence is divided by `TEMPERATURE`, which is undone here. It also lacks two terms
    that are constant for one covariance: ln det L⁻¹, from that matrix's `diagonal`, and the
    −ln ‖the intercept's whitened data‖ that the intercept's flat prior leaves.
    """
    constants = np.log(diagonal).sum() - np.log(abs(fit.system.intercept_norm))
    return float(TEMPERATURE * fit.log_evidence.mean() + constants)
