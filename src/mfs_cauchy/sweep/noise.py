"""Noise draws that depend on the seed, the draw's index and the number of rows alone."""

import numpy as np

from ..arrays import Array


def unit_noise(seed: int, draws: range, rows: int, distribution: str) -> Array:
    """(draws, rows) numbers, uniform on [−1, 1] or standard normal."""
    if rows % 2:  # Box–Muller makes pairs
        return unit_noise(seed, draws, rows + 1, distribution)[:, :-1].copy()
    # Every draw uses exactly `rows` numbers of one stream, so a job can jump to its first.
    stream = np.random.PCG64(np.random.SeedSequence([seed, rows])).advance(draws.start * rows)
    numbers = np.random.Generator(stream).random((len(draws), rows))
    if distribution == "uniform":
        numbers -= 0.5
        numbers *= 2
        return numbers
    # Box–Muller, since NumPy's own normal generator uses a varying count of numbers.
    radius, angle = np.sqrt(-2 * np.log1p(-numbers[:, ::2])), 2 * np.pi * numbers[:, 1::2]
    return np.hstack([radius * np.cos(angle), radius * np.sin(angle)])
