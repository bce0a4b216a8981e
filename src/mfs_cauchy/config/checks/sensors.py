"""This module checks a problem's sensors: where they lie, and what they measure."""

from itertools import permutations

import numpy as np

from ...body.body import Body
from ...errors import InputError, KeyedError, PointError, coordinates
from ...experiment.experiment import check_counts
from ...experiment.observations import KINDS
from ...experiment.readings import CauchyData, Readings
from ...geometry.domain import Domain
from ..measured_parts import MeasuredPart, measured_parts
from ..models.base import under
from ..records import Problem
from ..sensors import has_points, sensors_at, sensors_of, spread_sensors


def check_sensors(problem: Problem, body: Body) -> None:
    with under("measured"):
        if len({"points" in entry for entry in problem["measured"]}) > 1:
            raise InputError("give either parts, which share M sensors, or `points`, but not both")
        if has_points(problem):
            kinds = _check_points(problem, body.domain)
        else:
            kinds = _check_parts(problem, body)
        fixes_level = any(condition.fixes_level for condition in body.conditions)
        if problem["equation"]["kind"] == "laplace" and not fixes_level and "u" not in kinds:
            raise InputError("fluxes alone leave the level of u open; measure u on some part")
        if not kinds:
            raise InputError("no sensor measures anything: a flux at a corner needs a normal")
    noisy = problem["noise"]["only"]
    if noisy and noisy not in kinds:
        raise KeyedError(("noise", "only"), f"no sensor measures {noisy}, so there is no noise")


def check_readings(problem: Problem, body: Body, M: int, needs_counts: bool) -> None:
    """Apply the checks of measured data to what M sensors would read.

    Of sensors that are spread over parts, at most 100 are placed, and these stand for any more.
    With `needs_counts`, also check that there are enough readings.
    """
    points, normals, measures, *_ = sensors_of(problem, body, min(M, 100))
    u, dudn = np.where(measures, 1, np.nan).T
    data = CauchyData(points, u, dudn, normals=normals, position_std=problem["position_std"])
    Readings(body.domain, data)
    if needs_counts:
        check_counts(body, measures.T.reshape(1, -1))


def _check_points(problem: Problem, domain: Domain) -> set[str]:
    """Check the sensors at given points, and return the quantities measured ("u", "dudn")."""
    if problem["share"] is not None:
        raise InputError("a share is given, but sensors at given points cannot stretch")
    kinds: set[str] = set()
    for index, entry in enumerate(problem["measured"]):
        with under(index, "points"):
            try:
                measures = sensors_at(entry, domain, problem).measures
            except PointError as error:
                raise KeyedError((error.index,), error.cause) from None
        kinds |= {kind for kind, sensors in zip(KINDS, measures.T, strict=True) if sensors.any()}
    return kinds


def _check_parts(problem: Problem, body: Body) -> set[str]:
    """Check the measured parts, and return the quantities measured ("u", "dudn")."""
    parts = measured_parts(problem, body)
    domain = body.domain
    for part, other in permutations(parts, 2):
        is_alike = (part.boundary, part.depth) == (other.boundary, other.depth)
        if is_alike and {*part.measures} & {*other.measures} and _overlap(part, other, body):
            raise InputError(f"the measured parts {part.entry} and {other.entry} overlap")
    for part in parts:
        if part.depth:
            points = spread_sensors([part], body, 200).points
            outside = domain.nearest(points)[0].distance > 1e-4 * domain.radii.min()
            if outside.any():
                cause = f"a sensor this deep, at {coordinates(points[outside][0], 4)}, is outside"
                raise KeyedError((part.entry, "depth"), f"{cause} the domain")
    return {kind for part in parts for kind in part.measures}


def _overlap(part: MeasuredPart, other: MeasuredPart, body: Body) -> bool:
    """Tell whether two parts of one boundary overlap.

    For arcs, this only tells whether `other` starts within `part`, so try both orders.
    """
    if part.picked or other.picked:
        return bool((part.covers(body.nodes) & other.covers(body.nodes)).any())
    return (other.start - part.start) % 1 < part.stop - part.start - 1e-9
