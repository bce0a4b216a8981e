"""A user's rule returns each draw's α or its filter factors. This module calls and checks it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..user_code import UserFunction
from .path import RegularizationPath


@dataclass
class UserRule:
    function: UserFunction
    axes: Mapping[str, float]
    """These are the values, in this cell, of the study's axes that the function takes."""

    def apply(self, path: RegularizationPath) -> Array:
        """Call the rule, and return its (draws,) α or its (draws, n) filter factors."""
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
