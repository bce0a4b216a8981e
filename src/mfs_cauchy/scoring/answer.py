"""What every solver returns."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from ..body.surface import Surface
from ..geometry.places import Places
from ..regularization.search import Status

if TYPE_CHECKING:
    from ..reconstruction.field import Field


class Answer(ABC):
    """Fields for some draws, or for the frames of one, which run along each array's first axis.

    The methods return (draws, points) values, which are NaN where the solver gives none.

    Attributes:
        field: the whole posterior, if the draw was solved as `mfs-cauchy solve` would.
        surface: the body as the solver believes it to be.
        face: the (n, 2) vertices of a face that it has found, and their (n,) standard deviations.
    """

    surface: Surface
    field: "Field | None" = None
    face: tuple[Array, Array] | None = None

    @abstractmethod
    def u(self, places: Places) -> Array: ...

    @abstractmethod
    def dudn(self, places: Places) -> Array: ...

    @abstractmethod
    def flux(self, places: Places) -> Array:
        """Return −k ∂u/∂n, with the conductivity that the solver believes in."""

    def u_std(self, places: Places) -> Array:
        return np.nan * self.u(places)

    def dudn_std(self, places: Places) -> Array:
        return np.nan * self.dudn(places)

    def status(self) -> Array | Status:
        return Status.OK

    def numbers(self) -> dict[str, Array]:
        """Return what else is to be stored, each as (draws,)."""
        return {}

    def warnings(self, scores: Mapping[str, Array]) -> dict[str, int]:
        """Return reasons for doubt that the status does not give, with their counts of draws."""
        return {}

    def in_pieces(self, points: int) -> Iterator["Answer"]:
        """Yield its draws in pieces, whose values at so many points stay in the cache."""
        yield self
