"""This module models errors that neighbouring sensors share, as a wrong geometry makes them.

Once the rows are divided by their noise, those of one kind have the covariance

    I + share · exp(−distance / reach)
"""

from collections.abc import Mapping
from functools import cache
from itertools import product

import numpy as np
from scipy.linalg import block_diag
from scipy.linalg.lapack import dtrtri
from scipy.spatial.distance import cdist

from ....arrays import Array
from ....experiment.observations import Observations
from ..fit import TEMPERATURE, Fit
from ..whitening import NoiseScale, Whitened

_REACHES = 2.0 ** np.arange(6)
"""These are the correlation lengths to try, in spacings between sensors."""
_SHARES = 2.0 ** np.arange(-1, 7)
"""These are the shared errors' variances to try, over that of each sensor's own noise."""
_MOST_ROWS = 2500
"""Beyond this many rows a dense covariance costs too much, and correlated residuals only warn."""


def decorrelated(
    pilot: Fit, values: Array, rows: Observations, spacings: Mapping[str, float]
) -> Whitened:
    """Return the likeliest system in which the kinds named in `spacings` have shared errors.

    It is found by climbing the grid of reaches and shares. The pilot's system is returned if that
    is likelier, or if the rows are too many.
    """
    plain = pilot.system
    if rows.size > _MOST_ROWS:
        return plain
    scale = plain.scale if plain.scale.least >= 1 else NoiseScale(plain.scale.least)

    def system(reach: float, share: float) -> tuple[Whitened, Array]:
        blocks = [
            _whitener(rows.points[part], share * (kind in spacings), reach * spacings.get(kind, 1))
            for kind, part in rows.kinds.items()
        ]
        mix = block_diag(*blocks)
        return Whitened(plain.reduction, values, plain.missing, plain.std, scale, mix), np.diag(mix)

    @cache
    def log_evidence(place: tuple[int, int]) -> float:
        whitened, diagonal = system(_REACHES[place[0]], _SHARES[place[1]])
        return _log_evidence(Fit(whitened, pilot.members), diagonal)

    best = (len(_REACHES) // 2, len(_SHARES) // 2)
    previous = None
    while best != previous:
        around = ((best[0] + i, best[1] + j) for i, j in product((0, -1, 1), repeat=2))
        inside = [
            (i, j) for i, j in around if i in range(len(_REACHES)) and j in range(len(_SHARES))
        ]
        previous = best
        best = max(inside, key=log_evidence)
    if log_evidence(best) < _log_evidence(Fit(plain.with_scale(scale), pilot.members), np.ones(1)):
        return plain
    return system(_REACHES[best[0]], _SHARES[best[1]])[0]


def _whitener(points: Array, share: float, reach: float) -> Array:
    """Return the (points, points) matrix L⁻¹, where L Lᵀ = I + share · exp(−distance / reach)."""
    covariance = np.eye(len(points)) + share * np.exp(-cdist(points, points) / reach)
    return np.asarray(dtrtri(np.linalg.cholesky(covariance), lower=1)[0])


def _log_evidence(fit: Fit, diagonal: Array) -> float:
    """Return the untempered mean log evidence of the frames, comparable between covariances.

    It includes the terms that are constant for one covariance, and so left out elsewhere.
    `diagonal` is that of L⁻¹.
    """
    volume = np.log(diagonal).sum() - np.log(abs(fit.system.intercept_norm))
    return float(TEMPERATURE * fit.log_evidence.mean() + volume)
