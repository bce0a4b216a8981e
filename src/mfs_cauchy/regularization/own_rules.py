"""A user's rule returns each draw's α or its filter factors. This module calls and checks it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..user_code import UserFunction
from .family import RegularizationPath


@dataclass
class OwnRule:
    function: UserFunction
    axes: Mapping[str, float]
    """These are the values, in this cell, of the study's axes that the function takes."""

    def apply(self, family: RegularizationPath) -> Array:
        """Call the rule, and return its (draws,) α or its (draws, n) filter factors."""
        rule = self.function
        assert family.noise_norm is not None
        returned = rule(  # with copies, since other criteria share the arrays
            sigma=family.svd.sigma.copy(),
            beta=family.beta.copy(),
            outside=family.outside.copy(),
            rows=family.rows,
            noise_norm=family.noise_norm.copy(),
            **self.axes,
        )
        answer = rule.numbers(returned)
        if answer.shape == family.beta.shape:
            return answer
        if answer.shape != (len(family),):
            raise rule.fault(
                f"returned the shape {answer.shape}; it must return α as (draws,) = "
                f"({len(family)},), or filter factors as (draws, n) = {family.beta.shape}"
            )
        if (answer < 0).any():
            raise rule.fault(f"returned a negative α, {np.nanmin(answer):g}")
        return answer
