"""This module calls a user's regularization rule, and checks what it returns.

A study lists such a rule among its criteria, and the solvers with fixed sources apply it. For an
m-row matrix A = UΣVᵀ and the right-hand sides b (the draws), the rule may take

    sigma = σ,  beta = Uᵀb,  outside = ‖b − Uβ‖²,  rows = m,  noise_norm = ‖noise‖.

It returns each draw's Tikhonov parameter α, or the filter factors γ of its solution V (γβ/σ).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..user_code import UserFunction
from .path import RegularizationPath


@dataclass
class UserRule:
    """A `UserRule` is a user's function, with the further keywords that the study gives it."""

    function: UserFunction
    axes: Mapping[str, float]
    """These are the values, in this cell, of the study's axes that the function takes."""

    def apply(self, path: RegularizationPath) -> Array:
        """Call the rule, and return its (draws,) α or its (draws, singular values) factors."""
        rule = self.function
        assert path.noise_norm is not None
        returned = rule(  # with copies, since other criteria share the arrays
            sigma=path.svd.sigma.copy(),
            beta=path.beta.copy(),
            outside=path.outside.copy(),
            rows=path.rows,
            noise_norm=path.noise_norm.copy(),
            **self.axes,
        )
        answer = rule.numbers(returned)
        if answer.shape == path.beta.shape:
            return answer
        if answer.shape != (len(path),):
            raise rule.fault(
                f"returned the shape {answer.shape}; it must return α as (draws,) = "
                f"({len(path)},), or filter factors as (draws, n) = {path.beta.shape}"
            )
        if (answer < 0).any():
            raise rule.fault(f"returned a negative α, {np.nanmin(answer):g}")
        return answer
