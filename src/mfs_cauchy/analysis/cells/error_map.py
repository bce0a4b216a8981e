"""This module computes the median over the draws of |u_N − u| / max |u| across the domain.

u_N is the reconstruction and u the exact solution. In 3D, the points cover a plane cut. A draw is
one sample of the noise. `solve_cell` calls `numbers` for a figure of the kind `error_map`, with a
`Cell` that solves the study's problem at one value of each axis.
"""

import numpy as np

from ...geometry.filling import section
from ...geometry.places import Places
from ..summary import quantiles
from .cell import Cell, Variables


def numbers(cell: Cell) -> Variables:
    """Return each criterion's median error at the vertices of a triangulation of the domain."""
    truth = cell.case.truth
    points, triangles = section(cell.case.body.domain, truth.boundary.points[::2])
    places = Places.inside(points)
    exact, _ = truth.solution(points)
    medians = []
    for criterion in cell.criteria:
        best_cell = cell.at({}, criterion)  # the same cell, unless the figure has `best` axes
        answers = best_cell.answers(criterion, places)
        u = cell.stacked([answer.u(places) for answer in answers])
        errors = np.abs(u - exact).T  # (points, draws)
        medians.append(quantiles(errors, [0.5])[:, 0] / truth.size)
    return {
        "error": (("criterion", "point"), medians),
        "points": (("point", "axis"), points),
        "triangles": (("triangle", "corner"), triangles),
        "sensors": (("sensor", "axis"), cell.case.sensors.points),
        "criterion": (("criterion",), cell.criteria),
    }
