"""This module computes the median over the draws of |u_N − u| / max |u| across the domain.

u_N is the reconstruction and u the exact solution. In 3D, the points cover a plane cut.
"""

import numpy as np

from ...geometry.filling import section
from ...geometry.places import Places
from ..summary import quantiles
from .cell import Cell, Variables


def numbers(cell: Cell) -> Variables:
    truth = cell.case.truth
    points, triangles = section(cell.case.body.domain, truth.boundary.points[::2])
    places = Places.inside(points)
    exact = truth.solution(points)[0]
    medians = []
    for criterion in cell.criteria:
        answers = cell.at({}, criterion).answers(criterion, places)
        u = cell.stacked([answer.u(places) for answer in answers])
        medians.append(quantiles(np.abs(u - exact).T, [0.5])[:, 0] / truth.size)
    return {
        "error": (("criterion", "point"), medians),
        "points": (("point", "axis"), points),
        "triangles": (("triangle", "corner"), triangles),
        "sensors": (("sensor", "axis"), cell.case.sensors.points),
        "criterion": (("criterion",), cell.criteria),
    }
