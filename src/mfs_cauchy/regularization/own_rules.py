"""Users' rules, which return each draw's α or its filter factors."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .family import Family


class RuleError(InputError):
    """A fault in a user's rule. It ends the job, since every cell would fail alike."""


@dataclass
class OwnRule:
    name: str
    function: Callable[..., Any]

    def solve(self, family: Family, noise_norm: Array) -> tuple[Array, Array]:
        """Each draw's coordinates, and its α: NaN if the rule gives filter factors."""
        answer, sigma = self._call(family, noise_norm), family.svd.sigma
        if answer.shape == family.beta.shape:
            gain = np.divide(answer, sigma, out=np.zeros(answer.shape), where=sigma > 0)
            return family.with_free(gain * family.beta), np.full(len(family), np.nan)
        if answer.shape != (len(family),):
            raise RuleError(
                f"the rule {self.name} returned the shape {answer.shape}; it must return α as "
                f"(draws,) = ({len(family)},), or filter factors as (draws, n) = "
                f"{family.beta.shape}"
            )
        if (answer < 0).any():
            raise RuleError(f"the rule {self.name} returned a negative α, {np.nanmin(answer):g}")
        return family.coordinates_at(answer), answer

    def _call(self, family: Family, noise_norm: Array) -> Array:
        try:
            answer = self.function(  # with copies, since other criteria share the arrays
                sigma=family.svd.sigma.copy(),
                beta=family.beta.copy(),
                outside=family.outside.copy(),
                rows=family.rows,
                noise_norm=noise_norm.copy(),
            )
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            own = traceback.extract_tb(error.__traceback__)[1:]
            if own:
                place = f"{own[0].filename}, line {own[0].lineno}"
            else:
                place = "it must take sigma, beta, outside, rows and noise_norm, or end in **others"
            raise RuleError(f"the rule {self.name} raised {error!r} ({place})") from None
        try:
            return np.asarray(answer).astype(float, casting="same_kind")
        except (TypeError, ValueError):
            raise RuleError(
                f"the rule {self.name} returned {answer!r:.60}, not an array of real numbers"
            ) from None
