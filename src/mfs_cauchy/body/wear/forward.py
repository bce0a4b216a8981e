"""The field of a body whose true face is given, as the truth for a study."""

from functools import cached_property

from ...arrays import Array
from ..conditions import Dirichlet
from ..forward import FINENESS, Forward
from .drawing import Drawing


class WornForward(Forward):
    """Beyond the face, where the melt is, it has the values of the nearest point of the face."""

    def __init__(self, drawing: Drawing, face: Array, fineness: float = FINENESS) -> None:
        """The face's (n, 2) vertices run as those of the drawing's do."""
        worn = drawing.with_face(face)
        conditions = [
            Dirichlet(own.covers, own.given) if own is worn.unknown_shape else own
            for own in worn.conditions
        ]
        super().__init__(worn.with_conditions(conditions), fineness)
        self.face = face
        self._drawing = drawing

    @cached_property
    def coarser(self) -> Forward:
        return WornForward(self._drawing, self.face, 1.0)

    def __call__(self, points: Array) -> tuple[Array, Array]:
        nearest = self.surface.domain.nearest(points)[0]
        return super().__call__(self.surface.pulled_in(points, nearest))
