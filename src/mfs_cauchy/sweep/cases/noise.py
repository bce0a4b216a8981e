"""This module draws noise that depends only on the seed, the draw's index and the sensors.

At the noise level δ, the error of the data in each row is

    δ · amplitude · ε + misplaced,

where ε is uniform on [−1, 1] or standard normal, and `misplaced` comes from errors in the sensors'
positions. With a correlation length ℓ, the normal numbers z of one kind of reading have the
correlation exp(−d²/2ℓ²) at the distance d. Then ε = z, or ε = 2Φ(z) − 1 if it is uniform.

A simulated case draws its noise here. A draw is one sample of it, and a row is one kind of reading,
u or ∂u/∂n, at one sensor. Any job can compute any draw, so results do not depend on how a study is
cut into jobs.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...config import records
from ...equations.equation import separations
from ...experiment.observations import Observations

# Sensors' positions, uncertain parameters and users' methods each have a separate random stream.
POSITION_STREAM = (1,)
PARAMETER_STREAM = (2,)
METHOD_STREAM = (3,)
_NUGGET = 1e-8
"""This is added to a correlation matrix's diagonal, since the matrix is numerically singular."""
_erf = np.vectorize(math.erf, otypes=[float])  # SciPy's would cost each job its import


@dataclass(eq=False)
class Errors:
    """These are the errors of the data, in two parts of shape (draws, rows)."""

    unit: Array
    """This is the noise at δ = 1."""
    misplaced: Array | None
    """This is the error due to misplaced sensors, if any. It does not scale with δ."""

    def at(self, delta: float) -> Array:
        """Return the (draws, rows) errors δ · unit + misplaced."""
        return delta * self.unit if self.misplaced is None else delta * self.unit + self.misplaced


class Noise:
    """This is a problem's noise at δ = 1: in each row, an amplitude times a random number ε.

    The amplitude is the row's exact value for multiplicative noise, the largest absolute value
    among the rows of its kind for additive noise, and otherwise 1. It is 0 for a kind that `only`
    excludes.
    """

    def __init__(self, spec: records.Noise, observations: Observations, exact: Array) -> None:
        """Set the amplitudes from `spec`, the problem's `noise`, and its (rows,) `exact` data."""
        self._spec = spec
        self._observations = observations
        self.amplitude = np.zeros(observations.size)
        for kind, rows in observations.kinds.items():
            amplitudes = {"multiplicative": exact[rows], "additive": np.abs(exact[rows]).max()}
            if spec["only"] in (None, kind):
                self.amplitude[rows] = amplitudes.get(spec["kind"], 1.0)

    @property
    def std(self) -> Array:
        """These are the (rows,) standard deviations at δ = 1."""
        if self._spec["distribution"] == "uniform":  # whose variance on [−1, 1] is 1/3
            return np.abs(self.amplitude) / 3**0.5
        return np.abs(self.amplitude)

    def draw(self, seed: int, draws: range) -> Array:
        """Return the (draws, rows) noise at δ = 1."""
        distribution = self._spec["distribution"]
        if self._spec["correlation"]:
            noise = unit_noise(seed, draws, self._observations.size, "gaussian")
            for rows, L in self._cholesky_factors:
                noise[:, rows] = noise[:, rows] @ L.T
            if distribution == "uniform":  # 2Φ(z) − 1 = erf(z/√2)
                noise = _erf(noise / np.sqrt(2))
        else:
            noise = unit_noise(seed, draws, self._observations.size, distribution)
        noise *= self.amplitude
        return noise

    @cached_property
    def _cholesky_factors(self) -> list[tuple[slice, Array]]:
        """This lists each kind's rows with their Cholesky factor L, where LLᵀ = exp(−d²/2ℓ²).

        Here d is the distance between two sensors, and ℓ is the correlation length.
        """
        factors = []
        for rows in self._observations.kinds.values():
            points = self._observations.points[rows] / self._spec["correlation"]
            # The first of the `separations` is the matrix of squared distances, here d²/ℓ².
            correlation = np.exp(-separations(points, points, None)[0] / 2)
            np.fill_diagonal(correlation, 1 + _NUGGET)
            factors.append((rows, np.linalg.cholesky(correlation)))
        return factors


def unit_noise(
    seed: int, draws: range, rows: int, distribution: str, stream: tuple[int, ...] = ()
) -> Array:
    """Return (draws, rows) independent random numbers, uniform on [−1, 1] or standard normal."""
    if rows % 2:  # Box–Muller makes pairs
        return unit_noise(seed, draws, rows + 1, distribution, stream)[:, :-1].copy()
    # Every draw uses exactly `rows` numbers of one stream, so a job can jump to its first.
    bits = np.random.PCG64(np.random.SeedSequence([seed, rows, *stream]))
    bits.advance(draws.start * rows)
    numbers = np.random.Generator(bits).random((len(draws), rows))
    if distribution == "uniform":
        numbers -= 0.5
        numbers *= 2
        return numbers
    # Box–Muller, since NumPy's normal generator uses a varying count of numbers.
    radius = np.sqrt(-2 * np.log1p(-numbers[:, ::2]))
    angle = 2 * np.pi * numbers[:, 1::2]
    return np.hstack([radius * np.cos(angle), radius * np.sin(angle)])
