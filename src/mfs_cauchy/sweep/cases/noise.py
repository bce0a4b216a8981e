"""Noise draws that depend on the seed, the draw's index and the sensors alone."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...config import records
from ...equations.equation import separations
from ...experiment.rows import Rows

OF_POSITIONS, OF_INPUTS, OF_METHODS = (1,), (2,), (3,)
"""Streams of numbers, beside the noise's own."""
_NUGGET = 1e-8
"""On the diagonal of a correlation matrix, which would be singular to rounding."""
_erf = np.vectorize(math.erf, otypes=[float])  # SciPy's would cost each job its import


@dataclass(eq=False)
class Errors:
    """(draws, rows) errors of the data."""

    unit: Array
    """The noise at δ = 1."""
    misplaced: Array | None
    """From the sensors' places, whatever δ is."""

    def at(self, delta: float) -> Array:
        return delta * self.unit if self.misplaced is None else delta * self.unit + self.misplaced


class Noise:
    """A problem's noise at δ = 1: in each row, an amplitude times a unit number ε."""

    def __init__(self, spec: records.Noise, rows: Rows, exact: Array) -> None:
        """`spec` is the problem's `noise`, and `exact` its (rows,) data."""
        self._spec = spec
        self._rows = rows
        self.amplitude = np.zeros(rows.size)
        for kind, part in rows.kinds.items():
            sizes = {"multiplicative": exact[part], "additive": np.abs(exact[part]).max()}
            if spec["only"] in (None, kind):
                self.amplitude[part] = sizes.get(spec["kind"], 1.0)

    @property
    def std(self) -> Array:
        """The (rows,) standard deviations."""
        return np.abs(self.amplitude) / (3**0.5 if self._spec["distribution"] == "uniform" else 1)

    def draw(self, seed: int, draws: range) -> Array:
        """Of shape (draws, rows)."""
        distribution = self._spec["distribution"]
        if self._spec["correlation"]:
            noise = unit_noise(seed, draws, self._rows.size, "gaussian")
            for part, factor in self._factors:
                noise[:, part] = noise[:, part] @ factor.T
            if distribution == "uniform":  # 2Φ − 1
                noise = _erf(noise / np.sqrt(2))
        else:
            noise = unit_noise(seed, draws, self._rows.size, distribution)
        noise *= self.amplitude
        return noise

    @cached_property
    def _factors(self) -> list[tuple[slice, Array]]:
        """For each kind's rows, L with LLᵀ = exp(−d²/2ℓ²), where d is the sensors' distance."""
        factors = []
        for part in self._rows.kinds.values():
            points = self._rows.points[part] / self._spec["correlation"]
            correlation = np.exp(-separations(points, points, None)[0] / 2)
            np.fill_diagonal(correlation, 1 + _NUGGET)
            factors.append((part, np.linalg.cholesky(correlation)))
        return factors


def unit_noise(
    seed: int, draws: range, rows: int, distribution: str, stream: tuple[int, ...] = ()
) -> Array:
    """(draws, rows) numbers, uniform on [−1, 1] or standard normal."""
    if rows % 2:  # Box–Muller makes pairs
        return unit_noise(seed, draws, rows + 1, distribution, stream)[:, :-1].copy()
    # Every draw uses exactly `rows` numbers of one stream, so a job can jump to its first.
    bits = np.random.PCG64(np.random.SeedSequence([seed, rows, *stream])).advance(
        draws.start * rows
    )
    numbers = np.random.Generator(bits).random((len(draws), rows))
    if distribution == "uniform":
        numbers -= 0.5
        numbers *= 2
        return numbers
    # Box–Muller, since NumPy's own normal generator uses a varying count of numbers.
    radius = np.sqrt(-2 * np.log1p(-numbers[:, ::2]))
    angle = 2 * np.pi * numbers[:, 1::2]
    return np.hstack([radius * np.cos(angle), radius * np.sin(angle)])
