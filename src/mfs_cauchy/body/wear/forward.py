"""The forward problem of a body whose true face is given makes the truth for a study of wear.

The `Drawing` is the body as built, with a face of unknown shape on which a melt holds u. Here that
face is moved to its true position and gets a Dirichlet condition, so that `Forward` can solve it.
"""

from functools import cached_property

from ...arrays import Array
from ..conditions import Dirichlet
from ..forward import FINENESS, Forward
from .drawing import Drawing


class WornForward(Forward):
    """An instance solves a worn body. A point in the melt gets the values at the nearest face."""

    def __init__(self, drawing: Drawing, face: Array, fineness: float = FINENESS) -> None:
        """Take the true face, whose (n, 2) vertices run as those of the drawing's face do."""
        worn = drawing.with_face(face)
        conditions = [
            Dirichlet(condition.covers, condition.given)
            if condition is worn.unknown_shape
            else condition
            for condition in worn.conditions
        ]
        super().__init__(worn.with_conditions(conditions), fineness)
        self.face = face
        self._drawing = drawing

    @cached_property
    def coarser(self) -> Forward:
        return WornForward(self._drawing, self.face, 1.0)

    def __call__(self, points: Array) -> tuple[Array, Array]:
        nearest, _ = self.body.domain.nearest(points)
        return super().__call__(self.body.moved_onto_boundary(points, nearest))
