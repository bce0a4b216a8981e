"""This module checks a problem's sensors: where they lie, and what they measure.

The entries under `measured` either name parts of the boundary, over which M sensors are spread, or
give the sensors' points. A sensor measures u (Dirichlet data), ∂u/∂n (Neumann data) or both, and
`KINDS` is ("u", "dudn"). `checks/problem.py` calls `check_sensors`, and `checks/study.py` calls
`check_readings` once M is known. `with under(*key)` prefixes the config key of a fault.
"""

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

_MOST_CHECKED_SENSORS = 100
"""This many sensors, spread over the measured parts, stand for any larger number."""
_DEPTH_TEST_POINTS = 200
"""A part whose sensors lie below the boundary is tested with this many of them."""
_OUTSIDE_SLACK = 1e-4
"""Such a sensor may lie outside the domain by this share of the least boundary's radius."""
_OVERLAP_SLACK = 1e-9
"""Two arcs only touch if they share less than this fraction of their boundary."""


def check_sensors(problem: Problem, body: Body) -> None:
    """Refuse sensors that are misplaced, or whose readings cannot determine u."""
    with under("measured"):
        if len({"points" in entry for entry in problem["measured"]}) > 1:
            raise InputError("give either parts, which share M sensors, or `points`, but not both")
        if has_points(problem):
            kinds = _check_points(problem, body.domain)
        else:
            kinds = _check_parts(problem, body)
        # Neumann data determine a harmonic u only up to a constant, unless a Dirichlet or a Robin
        # condition fixes it.
        fixes_constant = any(condition.fixes_constant for condition in body.conditions)
        if problem["equation"]["kind"] == "laplace" and not fixes_constant and "u" not in kinds:
            raise InputError("fluxes alone leave the level of u open; measure u on some part")
        if not kinds:
            raise InputError("no sensor measures anything: a flux at a corner needs a normal")
    noisy = problem["noise"]["only"]
    if noisy and noisy not in kinds:
        raise KeyedError(("noise", "only"), f"no sensor measures {noisy}, so there is no noise")


def check_readings(problem: Problem, body: Body, M: int, needs_counts: bool) -> None:
    """Apply the checks of measured data to what M sensors would read.

    With `needs_counts`, also check that there are enough readings.
    """
    sensors = sensors_of(problem, body, min(M, _MOST_CHECKED_SENSORS))
    u, dudn = np.where(sensors.measures, 1, np.nan).T  # NaN marks what is not measured
    data = CauchyData(
        sensors.points, u, dudn, normals=sensors.normals, position_std=problem["position_std"]
    )
    Readings(body.domain, data)  # its constructor makes the checks
    if needs_counts:
        # This (1, 2n) mask is one time frame, with all values of u and then all of ∂u/∂n.
        is_present = sensors.measures.T.reshape(1, -1)
        check_counts(body, is_present)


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
        for kind, is_measured in zip(KINDS, measures.T, strict=True):
            if is_measured.any():
                kinds.add(kind)
    return kinds


def _check_parts(problem: Problem, body: Body) -> set[str]:
    """Check the measured parts, and return the quantities measured ("u", "dudn")."""
    parts = measured_parts(problem, body)
    for part, other in permutations(parts, 2):
        is_alike = part.boundary == other.boundary and part.depth == other.depth
        common_kinds = set(part.measures) & set(other.measures)
        if is_alike and common_kinds and _overlap(part, other, body):
            raise InputError(f"the measured parts {part.entry} and {other.entry} overlap")
    for part in parts:
        if part.depth:
            _check_depth(part, body)
    return {kind for part in parts for kind in part.measures}


def _check_depth(part: MeasuredPart, body: Body) -> None:
    """Refuse a part whose sensors lie so deep that they leave the domain on its other side."""
    points = spread_sensors([part], body, _DEPTH_TEST_POINTS).points
    nearest, _ = body.domain.nearest(points)  # its distance is positive outside
    outside = nearest.distance > _OUTSIDE_SLACK * body.domain.radii.min()
    if outside.any():
        cause = f"a sensor this deep, at {coordinates(points[outside][0], 4)}, is outside"
        raise KeyedError((part.entry, "depth"), f"{cause} the domain")


def _overlap(part: MeasuredPart, other: MeasuredPart, body: Body) -> bool:
    """Tell whether two parts of one boundary overlap.

    For arcs, this only tells whether `other` starts within `part`, so try both orders.
    """
    if part.picked or other.picked:  # a region of a 3D boundary
        return bool((part.covers(body.nodes) & other.covers(body.nodes)).any())
    return (other.start - part.start) % 1 < part.stop - part.start - _OVERLAP_SLACK
