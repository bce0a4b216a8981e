"""This module eliminates gaps, the readings that are missing from some frames of a recording.

A gap holds a guess, whose error is an unknown with a flat prior. All frames then share one SVD, and
each needs only a further system as large as its gaps. `WhitenedSystem` calls `find_gaps` once, and
each `Fit` then makes a `Filling`.

The whitened data b have K coordinates in an orthonormal basis, and a part outside it. A Tikhonov
fit, with left singular vectors U, β = Uᵀb and filter factors γ, has the misfit bᵀ(I − UγUᵀ)b and
the Occam term Σ ln(1 − γ). Let the orthonormal columns of E span a frame's gaps, and Z = EᵀU. Then

    P = Eᵀ(I − UγUᵀ)E = (I − ZZᵀ) + Z(1 − γ)Zᵀ,
    r = Eᵀ(I − UγUᵀ)b = Eᵀ(b − Uβ) + Z(1 − γ)β.

The likeliest change to the guesses is −P⁻¹r. Integrating over them leaves a Schur complement:

    misfit → misfit − rᵀP⁻¹r        occam → occam − ln det P.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array

_SLIGHT_LEVERAGE = 0.05
"""A gap with less leverage than this on the whole basis is filled once for all fits."""
_STRIDE = 4
"""The corrections vary slowly with α, so they are computed at one node in this many."""
_JITTER = 1e-10
"""This is added to the diagonal of P, which keeps it positive definite despite rounding."""
LEAST_MISFIT_SHARE = 1e-9
"""At least this share of the misfit remains. A smaller difference has lost its digits."""


class Gaps(NamedTuple):
    """This holds each frame's columns of E, padded with zeros to one count."""

    axes: Array
    """These are their (frames, count, K) coordinates in the basis."""
    outside: Array
    """These are the (frames, count) components along them of the data outside the basis."""


def find_gaps(
    missing: Array, basis: Array, residuals: Array, decorrelation: Array | None
) -> tuple[Gaps, Array, Array]:
    """Fill the gaps of slight leverage by least squares in the whole basis, and return the others.

    The SVD of the basis's rows in a frame's gaps gives combinations of them that can be filled
    independently. One with the singular value σ has the leverage σ². If its residual is e, filling
    it changes its value by −e/(1 − σ²), and lowers the squared residual by e²/(1 − σ²).

    Args:
        missing: the (frames, rows) mask of the gaps.
        basis: these (rows, K) rows of the orthonormal basis.
        residuals: the (frames, rows) part of the whitened data that is outside the basis.
        decorrelation: the (rows, rows) matrix by which correlated noise was whitened, if any.

    Returns:
        The gaps that remain, the (frames, K) change of the data's coordinates, and the (frames,)
        fall of the squared norm outside the basis.
    """
    frame_count = len(residuals)
    data_change = np.zeros((frame_count, basis.shape[1]))
    explained = np.zeros(frame_count)
    remaining = {}
    for frame in np.flatnonzero(missing.any(axis=1)):
        if decorrelation is None:
            basis_in_gaps = basis[missing[frame]]
            residual = residuals[frame, missing[frame]]
        else:
            E, _ = np.linalg.qr(decorrelation[:, missing[frame]])
            basis_in_gaps = E.T @ basis
            residual = E.T @ residuals[frame]
        rotation, sigma, Vt = np.linalg.svd(basis_in_gaps, full_matrices=False)
        axes = sigma[:, None] * Vt
        e = residual @ rotation
        is_slight = sigma**2 < _SLIGHT_LEVERAGE
        step = e[is_slight] / (1 - sigma[is_slight] ** 2)
        data_change[frame] = -step @ axes[is_slight]
        # With more than K gaps, some combinations have no leverage at all.
        without_leverage = np.sum((residual - rotation @ e) ** 2)
        explained[frame] = step @ e[is_slight] + without_leverage
        remaining[frame] = (axes[~is_slight], e[~is_slight])

    count = max(1, *(len(axes) for axes, _ in remaining.values()))
    gaps = Gaps(np.zeros((frame_count, count, basis.shape[1])), np.zeros((frame_count, count)))
    for frame, (axes, e) in remaining.items():
        gaps.axes[frame, : len(axes)] = axes
        gaps.outside[frame, : len(axes)] = e
    return gaps, data_change, explained


class Filling:
    """A filling eliminates the gaps from one fit.

    Methods take the `complements` 1 − γ, since differences with γ would lose their digits where α
    is small.
    """

    def __init__(self, gaps: Gaps, data: Array, U: Array) -> None:
        """Prepare for the (frames, K) data, and the (K, modes) left singular vectors U."""
        frame_count, count = gaps.outside.shape
        self._axes = gaps.axes
        self._beta = data @ U
        Z = (gaps.axes.reshape(-1, len(U)) @ U).reshape(frame_count, count, -1)
        self._Z = Z
        # These are the terms of r and P that do not depend on α.
        unfitted = data - self._beta @ U.T
        self._r_constant = gaps.outside + np.einsum("fhk,fk->fh", gaps.axes, unfitted)
        self._P_constant = (1 + _JITTER) * np.eye(count) - Z @ Z.mT

    def _eliminated(self, complements: Array) -> tuple[Array, Array]:
        """Return rᵀP⁻¹r and ln det P, each (frames, α), for (α, modes) complements.

        With the Cholesky factorization P = CᵀC, it computes [C  C⁻ᵀr] from [P  r], a row at a time
        for all frames and α, since LAPACK is slow on so many small systems.
        """
        frame_count, count = self._r_constant.shape
        # [P  r] = constant + Z (1 − γ) [Zᵀ  β], and `vectors` holds the columns of [Zᵀ  β].
        vectors = np.concatenate([self._Z.swapaxes(0, 1), self._beta[None]])
        constant = np.concatenate([self._P_constant, self._r_constant[..., None]], axis=2)
        upper = np.zeros((count, count + 1, frame_count, len(complements)))
        log_determinant = np.zeros((frame_count, len(complements)))
        for i in range(count):
            # Row i from its diagonal on, over (columns, frames, α).
            constant_row = constant[:, i, i:].T
            row = (vectors[i] * vectors[i:]) @ complements.T + constant_row[..., None]
            row -= np.einsum("jfa,jkfa->kfa", upper[:i, i], upper[:i, i:])
            pivot = np.maximum(row[0], _JITTER)
            upper[i, i:] = row / np.sqrt(pivot)
            log_determinant += np.log(pivot)
        return np.sum(upper[:, -1] ** 2, axis=0), log_determinant

    def corrected(self, misfit: Array, occam: Array, complements: Array) -> tuple[Array, Array]:
        """Return the (frames, α) misfit and Occam term of the measured rows alone.

        They are misfit − rᵀP⁻¹r and occam − ln det P. `complements` has the shape (α, modes).
        Between the computed nodes of α, ln det P is interpolated linearly, and so is the logarithm
        of the share of the misfit that remains.
        """
        all_nodes = np.arange(len(complements))
        nodes = np.unique(np.append(all_nodes[::_STRIDE], all_nodes[-1]))
        explained, log_determinant = self._eliminated(complements[nodes])
        share = np.maximum(1 - explained / (misfit[:, nodes] + 1e-300), LEAST_MISFIT_SHARE)
        hats = _hat_functions(nodes, all_nodes)
        return misfit * np.exp(np.log(share) @ hats), occam - log_determinant @ hats

    def filled(self, complements: Array) -> tuple[Array, Array]:
        """Return the effects of the gaps' likeliest values, for (frames, modes) complements.

        The first is the (frames, K) change −EP⁻¹r of the data's coordinates. The second is L⁻¹Z,
        where LLᵀ = P: the (frames, count, modes) changes of β by one standard deviation of the
        values, for noise of variance 1.
        """
        damped = self._Z * complements[:, None]
        r = self._r_constant + np.einsum("fhk,fk->fh", damped, self._beta)
        P = self._P_constant + damped @ self._Z.mT
        L_inverse = np.linalg.inv(np.linalg.cholesky(P))
        step = -(L_inverse.mT @ (L_inverse @ r[..., None]))
        return np.einsum("fh,fhk->fk", step[..., 0], self._axes), L_inverse @ self._Z


def _hat_functions(nodes: Array, points: Array) -> Array:
    """Return the (nodes, points) matrix that interpolates linearly from nodes to points."""
    indices = np.arange(len(nodes))
    fractional_indices = np.interp(points, nodes, indices)
    return np.maximum(1 - np.abs(fractional_indices - indices[:, None]), 0)
