"""The paper's recipe: one layout of sources, no row weights, and α given or from a criterion."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..experiment.functions import Block
from ..experiment.insulation import Wall
from ..experiment.rows import Rows
from ..geometry.domain import Domain
from ..geometry.sources import check_inner_sources, check_outer_sources, place_sources
from ..regularization.criteria import check_criterion
from ..regularization.family import MAX_ENTRIES, MAX_SOURCES, Decomposition, Family
from ..regularization.search import Status, choose
from .diagnosis import Diagnosis
from .mixture import Component, Mixture
from .posterior import Modes, Posterior


@dataclass
class Recipe:
    """The user's choices, with defaults that follow the paper's guideline."""

    domain: Domain
    insulated: bool
    criterion: str | None
    alpha: float | None
    N: int | None
    R: float | None
    R_in: float | None

    def __post_init__(self) -> None:
        check_criterion(self.criterion or "auto")
        if self.alpha is not None and self.criterion:
            raise InputError("give a criterion or alpha, not both")
        if self.alpha is not None and not 0 <= self.alpha < 1e100:
            raise InputError(f"alpha must be zero or positive, not {self.alpha:g}")
        self.block = self._block()

    def _block(self) -> Block:
        domain, least = self.domain, 2 * len(self.domain.boundaries)
        usual = (30 if domain.dimension == 2 else 150) * len(domain.boundaries)
        N = usual if self.N is None else self.N
        if not least <= N <= MAX_SOURCES:
            raise InputError(f"N must lie between {least} and {MAX_SOURCES}, and is {N}")
        R = 3 * domain.outer.radius if self.R is None else self.R
        depth = min((hole.core[1] for hole in domain.holes), default=0)
        R_in = depth / 2 if self.R_in is None else self.R_in
        check_outer_sources(domain, R)
        check_inner_sources(domain, R_in)
        groups = place_sources(domain, N, R, R_in)
        sources, origin = np.vstack(groups[self.insulated :]), np.zeros(domain.dimension)
        mixing = np.eye(len(sources))
        if self.insulated:
            sources, mixing = Wall(domain, origin, 1.0).insulate(sources, mixing)
        return Block(sources, mixing, origin, 1.0)


class Plain:
    """One SVD, ready for any data from the same sensors."""

    def __init__(self, recipe: Recipe, rows: Rows) -> None:
        self._recipe, self._rows = recipe, rows
        if (entries := len(rows.constant) * len(recipe.block.sources)) > MAX_ENTRIES:
            raise InputError(f"the matrix would have {entries:,} entries, past {MAX_ENTRIES:,}")
        matrix = rows.matrix(recipe.block.sources) @ recipe.block.mixing
        # Insulated functions cannot make a constant, so there it is a free unknown.
        self._mean = recipe.insulated * rows.constant / rows.constant.sum()
        shift = self._mean @ matrix
        self._svd = Decomposition(matrix - np.outer(rows.constant, shift), complete=True)
        self._modes = Modes([(recipe.block, 1.0)], self._svd.V, self._svd.sigma, shift)
        self._diagnosis = Diagnosis(rows, recipe.domain.outer.radius)

    def fit(self, measured: Array, stated: Array) -> Mixture:
        level = measured @ self._mean
        offset = np.outer(level, self._rows.constant)
        family = self._svd.project(measured - offset)
        alpha, warnings = self._alpha(family, stated)
        passed = family.filters(alpha).passed
        fitted = (passed * family.beta) @ self._svd.U.T + offset
        squares = (measured - fitted) ** 2
        variance = squares.sum(axis=1) / np.maximum(family.rows - passed.sum(axis=1), 1)
        noise = np.empty(measured.shape)
        for part in self._rows.kinds.values():
            noise[:, part] = np.sqrt(squares[:, part].mean(axis=1, keepdims=True)) + 1e-100
        frames, coordinates = np.arange(len(alpha)), family.coordinates_at(alpha)
        posterior = Posterior(self._modes, frames, alpha, coordinates, variance, level)
        warnings += self._diagnosis.warnings(measured, fitted, noise, stated)
        return Mixture([Component(posterior, np.ones(len(alpha)))], alpha, fitted, noise, warnings)

    def _alpha(self, family: Family, stated: Array) -> tuple[Array, list[str]]:
        if self._recipe.alpha is not None:
            return np.full(len(family), float(self._recipe.alpha)), []
        name = self._recipe.criterion or "lcurve_projected"
        if name == "discrepancy" and np.isnan(stated).any():
            raise InputError("the criterion 'discrepancy' needs u_std and dudn_std")
        family.noise_norm = np.full(len(family), np.linalg.norm(stated))
        alpha, status = choose(name, family)
        return alpha, [
            f"{name} found no optimum inside its range ({Status(code).name.lower()}) in "
            f"{np.sum(status == code)} of {len(status)} frame(s); do not trust its alpha"
            for code in np.unique(status[status != Status.OK])
        ]
