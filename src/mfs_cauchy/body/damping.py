"""A trust region damps an iteration û ← u(û) that overshoots, as Newton's does on a steep h(u).

With the step r = u(û) − û, the next estimate is û + θr, where θ = min(1, Δ/‖r‖). The trust radius Δ
starts at ∞. A step that turns back by more than half of the last one sets it to that half, so
swings close in on the solution as in a bisection. Any other step lets it grow again.

The forward problem and the Gauss–Newton iterations of a reconstruction both use it. Each frame,
which is one time of a recording, has a separate Δ.
"""

import numpy as np

from ..arrays import Array

_GROWTH = 1.5
"""The trust radius grows by this factor with each step that does not overshoot."""


class Damping:
    """The damping remembers each frame's last step as it was taken, and its trust radius."""

    def __init__(self, frames: int, points: int) -> None:
        self._taken = np.zeros((frames, points))
        self._radii = np.full(frames, np.inf)

    def shares(self, steps: Array, frames: Array | slice = slice(None)) -> Array:
        """Return the (frames,) θ for these (frames, points) steps r, and record the steps θr."""
        last = self._taken[frames]
        lengths = np.linalg.norm(last, axis=1)
        has_overshot = np.sum(steps * last, axis=1) < -(lengths**2) / 2
        radii = np.where(has_overshot, lengths / 2, _GROWTH * self._radii[frames])
        theta = 1 / np.maximum(np.linalg.norm(steps, axis=1) / radii, 1)
        self._taken[frames] = theta[:, None] * steps
        self._radii[frames] = radii
        return np.asarray(theta)
