"""This module evaluates and samples the posterior of a layout of sources together with a detail.

A layout is a smooth prior, whose posterior is Gaussian in the weights of its *modes*. A detail is a
few further functions, such as sources near one site of the hidden boundary, which `details.py`
finds by their marginal likelihood. Along each of a detail's independent axes, its weight v has a
mean m and a variance. The more the detail explains, the less is left to the modes, so

    field = the layout's field + Σ v · f,        f = the axis's function − coupling · the modes.

Several details may compete, each with a probability p. A frame is one time of a recording, and
`Functionals` are the values or derivatives that are asked for.
"""

from dataclasses import dataclass

import numpy as np

from ....arrays import Array, spans
from ....body.functions import Basis, Functionals
from ...posterior.gaussian import Draw, ModeValues, Posterior, random_fields, reused

BATCH_ENTRIES = 2**19
"""Work is done in batches whose arrays have about this many entries."""


@dataclass(kw_only=True)
class DetailPosterior(Posterior):
    """This is the posterior of a layout at one α, together with any one of several details.

    `shares` are the details' (details, frames) probabilities. `means` and `variances` are those of
    their weights v, of shape (details, frames, axes). The inherited fields describe the layout
    without a detail.
    """

    basis: Basis
    columns: Array
    """These are the (details, functions) indices of each detail's functions in `basis`."""
    coefficients: Array
    """This is Xᵀ: the (details, axes, functions) axes, along which the weights are independent."""
    coupling: Array
    """This is the (details, axes, modes) fall (γ/σ) UᵀBX of the modes' weights per unit of v."""
    shares: Array
    means: Array
    variances: Array
    prior_variance: Array
    """This is each frame's a², for the functions beyond `columns`, which the data do not reach.

    It is 0 if the basis has several hypotheses, since those functions then belong to the others.
    """

    def moments(self, functionals: Functionals, modes: ModeValues) -> tuple[Array, Array]:
        """Return the (frames, functionals) means and variances, over details with shares p.

        Along a detail's axis the field moves by f = its function − coupling · the modes. With
        its weight's mean m and variance v, and c = Σ m f over the axes:

            mean += Σ p c        variance += Σ p (Σ v f² + c²) − (Σ p c)²
        """
        mean, variance = super().moments(functionals, modes)
        values, unseen = functionals[self.basis]
        detail_count, axis_count = self.columns.shape
        f = self.coefficients @ values.T[self.columns]  # (details, axes, functionals)
        coupling = self.coupling.reshape(detail_count * axis_count, -1)
        f -= (coupling @ modes.seen.T).reshape(f.shape)

        mean_of_c = np.zeros(mean.shape)
        mean_square_of_c = np.zeros(mean.shape)
        for batch in spans(detail_count, BATCH_ENTRIES // mean.size):
            c = self.means[batch] @ f[batch]  # (details, frames, functionals)
            pc = self.shares[batch, :, None] * c
            mean_of_c += pc.sum(axis=0)
            mean_square_of_c += np.einsum("dfp,dfp->fp", pc, c)

        pv = self.shares[..., None] * self.variances
        pv = pv.swapaxes(0, 1).reshape(len(mean), -1)  # (frames, details · axes)
        f_squared = np.square(f, out=f).reshape(detail_count * axis_count, -1)
        variance += pv @ f_squared
        variance += np.maximum(mean_square_of_c - mean_of_c**2, 0)
        if self.prior_variance.any():
            weak = values[:, axis_count:]
            variance += np.outer(self.prior_variance, unseen + np.einsum("ij,ij->i", weak, weak))
        return mean + mean_of_c, variance

    def mean_at(self, functionals: Functionals, seen: Array) -> Array:
        """Return the (frames, functionals) means.

        The details' weights are summed first, so no function is evaluated for each of them.
        """
        weighted_means = self.shares[..., None] * self.means
        values, _ = functionals[self.basis]
        weights = np.zeros((len(self.frames), values.shape[1]))
        weights[:, self.columns] = (weighted_means @ self.coefficients).swapaxes(0, 1)
        fall_of_modes = (weighted_means @ self.coupling).sum(axis=0)
        return super().mean_at(functionals, seen) + weights @ values.T - fall_of_modes @ seen.T

    def sampler(
        self, functionals: Functionals, seen: Array, count: int, random: np.random.Generator
    ) -> Draw:
        """Return a function that draws fields, each with one detail picked by the shares."""
        of_layout = super().sampler(functionals, seen, count, random)
        values, _ = functionals[self.basis]
        unseen = self.basis.coefficients[:, self.columns.shape[1] :]

        def random_unseen(n: int) -> Basis:
            return Basis(self.basis.sources, unseen @ random.standard_normal((unseen.shape[1], n)))

        unseen_fields = None
        if self.prior_variance.any():
            unseen_fields = random_fields(functionals, random_unseen, count)

        def draw(rows: Array, random: np.random.Generator) -> Array:
            fields = of_layout(rows, random)
            cumulative = np.cumsum(self.shares[:, rows], axis=0)
            picks = np.sum(cumulative < random.random(len(rows)) * cumulative[-1], axis=0)
            v = random.normal(self.means[picks, rows], np.sqrt(self.variances[picks, rows]))
            for detail in np.unique(picks):
                is_picked = picks == detail
                picked_v = v[is_picked]
                added = picked_v @ self.coefficients[detail] @ values[:, self.columns[detail]].T
                fields[is_picked] += added - picked_v @ self.coupling[detail] @ seen.T
            if unseen_fields is not None:
                fields += reused(unseen_fields, self.prior_variance[rows], random)
            return fields

        return draw
