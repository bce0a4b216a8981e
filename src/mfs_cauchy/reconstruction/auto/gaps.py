"""A gap is a reading that is missing from a frame. It is an unknown with a flat prior.

All frames then share one factorization, and each needs only a system as large as its gaps. With Z
the gaps' coordinates in a layout's left singular vectors, that system is P = I − Z γ Zᵀ.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array

_SLIGHT = 0.05
"""A gap with less leverage on any layout is filled once for all of them."""
_STRIDE = 4
"""The corrections vary slowly with α, so they are computed at one node in this many."""
_JITTER = 1e-10


class Gaps(NamedTuple):
    """These are orthonormal combinations of each frame's missing rows, zero-padded to one count."""

    axes: Array
    """These are their (frames, count, K) coordinates in the reduced problem."""
    outside: Array
    """These are the (frames, count) components of the data outside the reduced problem."""


def find_gaps(
    missing: Array, axes: Array, left: Array, mix: Array | None
) -> tuple[Gaps, Array, Array]:
    """Return the gaps that matter, and two effects of filling the slight ones.

    The effects are the (frames, K) change of the reduced data, and the (frames,) fall of the
    squared residual outside them. `axes` (rows, K) is the orthonormal basis of the reduced problem,
    and `left` (frames, rows) is what it leaves of the data. `mix` decorrelates the noise, if given.
    """
    moved = np.zeros((len(left), axes.shape[1]))
    explained = np.zeros(len(left))
    kept = {}
    for frame in np.flatnonzero(missing.any(axis=1)):
        if mix is None:
            gap_axes = axes[missing[frame]]
            rest = left[frame, missing[frame]]
        else:
            directions = np.linalg.qr(mix[:, missing[frame]])[0].T
            gap_axes = directions @ axes
            rest = directions @ left[frame]
        turn, root, rows = np.linalg.svd(gap_axes, full_matrices=False)
        gap_axes = root[:, None] * rows
        along = rest @ turn
        slight = root**2 < _SLIGHT
        step = along[slight] / (1 - root[slight] ** 2)
        moved[frame] = -step @ gap_axes[slight]
        explained[frame] = step @ along[slight] + np.sum((rest - turn @ along) ** 2)
        kept[frame] = gap_axes[~slight], along[~slight]
    count = max(1, *(len(along) for _, along in kept.values()))
    gaps = Gaps(np.zeros((len(left), count, axes.shape[1])), np.zeros((len(left), count)))
    for frame, (gap_axes, along) in kept.items():
        gaps.axes[frame, : len(gap_axes)], gaps.outside[frame, : len(gap_axes)] = gap_axes, along
    return gaps, moved, explained


class Filling:
    """This fills the gaps under one layout, whose left singular vectors `U` begin with the level's.

    Methods take 1 − γ, since differences with γ would lose their digits where α is small.
    """

    def __init__(self, gaps: Gaps, data: Array, U: Array) -> None:
        self._axes = gaps.axes
        self._beta = data @ U
        self._Z = Z = (gaps.axes.reshape(-1, len(U)) @ U).reshape(*gaps.outside.shape, -1)
        self._beyond = gaps.outside + np.einsum("fhk,fk->fh", gaps.axes, data - self._beta @ U.T)
        self._slack = (1 + _JITTER) * np.eye(Z.shape[1]) - Z @ Z.mT

    def _eliminated(self, complements: Array) -> tuple[Array, Array]:
        """Return rᵀP⁻¹r and ln det P over (frames, α), where r holds the residuals in the gaps.

        It eliminates in [P r] row by row, since LAPACK is slow on so many small systems.
        """
        frames, count = self._beyond.shape
        factors = np.concatenate([self._Z.swapaxes(0, 1), self._beta[None]])
        constants = np.concatenate([self._slack, self._beyond[..., None]], axis=2)
        upper = np.zeros((count, count + 1, frames, len(complements)))
        volume = np.zeros((frames, len(complements)))
        for i in range(count):
            row = (factors[i] * factors[i:]) @ complements.T + constants[:, i, i:].T[..., None]
            row -= np.einsum("jfa,jkfa->kfa", upper[:i, i], upper[:i, i:])
            pivot = np.maximum(row[0], _JITTER)
            upper[i, i:] = row / np.sqrt(pivot)
            volume += np.log(pivot)
        return np.sum(upper[:, -1] ** 2, axis=0), volume

    def corrected(self, misfit: Array, occam: Array, complements: Array) -> tuple[Array, Array]:
        """Return the (frames, α) misfit and Occam term of the measured rows alone.

        They are misfit − rᵀP⁻¹r and occam − ln det P. `complements` is 1 − γ, of shape (α, modes).
        """
        every = np.arange(len(complements))
        nodes = np.unique(np.append(every[::_STRIDE], every[-1]))
        explained, volume = self._eliminated(complements[nodes])
        left = np.maximum(1 - explained / (misfit[:, nodes] + 1e-300), 1e-9)
        between = np.maximum(
            1 - np.abs(np.interp(every, nodes, range(len(nodes))) - np.arange(len(nodes))[:, None]),
            0,
        )
        return misfit * np.exp(np.log(left) @ between), occam - volume @ between

    def filled(self, complements: Array) -> tuple[Array, Array]:
        """Return the effects of the gaps' likeliest values, given (frames, modes) values of 1 − γ.

        Those are the (frames, K) change of the reduced data, and the (frames, count, modes) changes
        of β that one standard deviation of the values makes.
        """
        damped = self._Z * complements[:, None]
        residuals = self._beyond + np.einsum("fhk,fk->fh", damped, self._beta)
        root = np.linalg.inv(np.linalg.cholesky(self._slack + damped @ self._Z.mT))
        step = -(root.mT @ (root @ residuals[..., None]))[..., 0]
        return np.einsum("fh,fhk->fk", step, self._axes), root @ self._Z
