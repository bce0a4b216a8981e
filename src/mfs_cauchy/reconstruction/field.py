"""The reconstructed field."""

import logging
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, spans
from ..experiment.functions import BlockValues
from ..experiment.readings import Readings
from ..experiment.rows import KINDS
from ..geometry.domain import Domain
from .mixture import Mixture

_POINTS_AT_ONCE = 1024
_log = logging.getLogger(__name__)


class Field:
    """What `reconstruct` returns. If the data had time frames, they are every result's first axis.

    Attributes:
        domain: the domain.
        sensors: the (n, d) points of the data.
        alpha: the regularization parameter; for `auto`, that of its likeliest layout.
        noise: the standard deviation of each value of "u" and of "dudn"; NaN if not measured.
        residuals: data minus fit, in the same form.
        warnings: reasons to distrust the result, as sentences.
    """

    def __init__(
        self, domain: Domain, readings: Readings, parts: Sequence[tuple[Array, Mixture]]
    ) -> None:
        self.domain, self.sensors = domain, readings.points
        self._parts, self._frames = parts, len(readings.values)
        self._shown = slice(None) if readings.has_frames else 0
        alpha = np.empty(self._frames)
        noise, residuals = np.full((2, *readings.values.shape), np.nan)
        for frames, mixture in parts:
            cells = np.ix_(frames, ~np.isnan(readings.values[frames[0]]))
            alpha[frames], noise[cells] = mixture.alpha, mixture.noise
            residuals[cells] = readings.values[cells] - mixture.fitted
        self.alpha = alpha[self._shown]
        self.noise, self.residuals = (
            dict(zip(KINDS, np.split(array[self._shown], 2, axis=-1), strict=True))
            for array in (noise, residuals)
        )
        found = [warning for _, mixture in parts for warning in mixture.warnings]
        # Frames that were fitted apart would repeat one warning with other figures.
        firsts = {warning.split(":")[0].split(" lies")[0]: warning for warning in reversed(found)}
        self.warnings = readings.warnings + list(firsts.values())[::-1]

    def u(self, points: ArrayLike) -> Array:
        """The potential at (n, d) points of the domain."""
        return self.evaluate(points)[0]

    def u_std(self, points: ArrayLike) -> Array:
        """The potential's standard deviation. The 95% band is u ± 1.96 u_std."""
        return self.evaluate(points)[1]

    def gradient(self, points: ArrayLike) -> Array:
        """The (n, d) gradient."""
        return self._gradient(points)[0]

    def gradient_std(self, points: ArrayLike) -> Array:
        """The standard deviation of each component of the gradient."""
        return self._gradient(points)[1]

    def evaluate(self, points: ArrayLike, along: ArrayLike | None = None) -> tuple[Array, Array]:
        """u and its standard deviation, or those of the derivative `along` (n, d) directions."""
        array = self.domain.checked(points)
        directions = None if along is None else np.broadcast_to(along, array.shape)
        result = np.empty((2, self._frames, len(array)))
        for part in spans(len(array), _POINTS_AT_ONCE):
            _log.info("evaluating: %d of %d points done", part.start, len(array))
            values = BlockValues(array[part], None if directions is None else directions[part])
            for frames, mixture in self._parts:
                result[:, frames, part] = mixture.evaluate(values)
        return result[0, self._shown], result[1, self._shown]

    def _gradient(self, points: ArrayLike) -> Array:
        return np.stack([self.evaluate(points, axis) for axis in np.eye(self.domain.dimension)], -1)
