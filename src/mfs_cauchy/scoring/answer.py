"""This module defines `Answer`, which every solver of a study returns.

The error measures and the figures read a reconstruction through this interface alone. A draw is one
sample of the noise, and a frame is one time of a recording. `Places` are (n, d) points with their
normals.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from ..body.body import Body
from ..geometry.places import Places
from ..regularization.search import Status

if TYPE_CHECKING:
    from ..reconstruction.field import Field


class Answer(ABC):
    """An answer holds the reconstructed fields of several draws, or of the frames of one draw.

    The draws or frames run along the first axis of each array. The methods that take `places`
    return (draws, points) values, which are NaN where the solver gives none.

    Attributes:
        field: the whole posterior, if the draw was solved as `mfs-cauchy solve` would.
        body: the body as the solver assumes it to be.
        face: the (n, 2) vertices of a face whose shape the solver has identified, and their (n,)
            standard deviations.
    """

    body: Body
    field: "Field | None" = None
    face: tuple[Array, Array] | None = None

    @abstractmethod
    def u(self, places: Places) -> Array:
        """Return the reconstructed u."""

    @abstractmethod
    def dudn(self, places: Places) -> Array:
        """Return the derivative ∂u/∂n along the places' normals."""

    @abstractmethod
    def flux(self, places: Places) -> Array:
        """Return the outward flux −k ∂u/∂n, with the conductivity k that the solver assumes."""

    def u_std(self, places: Places) -> Array:
        """Return the standard deviation of u, or NaN if the solver gives no uncertainty band."""
        return np.nan * self.u(places)

    def dudn_std(self, places: Places) -> Array:
        """Return the standard deviation of ∂u/∂n, or NaN if the solver gives none."""
        return np.nan * self.dudn(places)

    def status(self) -> Array | Status:
        """Return whether the solutions are to be trusted: a `Status` for each draw or for all."""
        return Status.OK

    def numbers(self) -> dict[str, Array]:
        """Return further results to store, by name, each of shape (draws,)."""
        return {}

    def warnings(self, scores: Mapping[str, Array]) -> dict[str, int]:
        """Return the warnings that the status does not cover, each with its number of draws."""
        return {}

    def in_pieces(self, points: int) -> Iterator["Answer"]:
        """Yield the answer in groups of draws whose values at `points` points fit in the cache."""
        yield self
