"""This module computes u or ∂u/∂n on the boundary, by criterion, factor on α and value of `by`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...config.dependence import ignored_axes
from ...config.records import is_measurement
from ...config.solvers import WITHOUT_SOURCES, has_sources
from ...config.views import places_by
from ...geometry.places import Places
from ...reconstruction.band import BAND
from ...sweep.cases.case import Case
from ..summary import QUANTILES, quantiles
from .cell import Cell, Variables


class _Trace(NamedTuple):
    """A `_Trace` holds one reconstruction along the boundary, with its band."""

    criterion: str
    factor: float
    alpha: float
    """This is the median α over the draws, or NaN if the criterion reports none."""
    has_own_band: bool
    """This tells whether the band is one draw's own 95% band, and not quantiles over the draws."""
    values: Array
    """These are the band's lower edge, its middle and its upper edge, as (3, points)."""


def numbers(cell: Cell) -> Variables:
    """Return the traces, over (case, quantile, boundary, position), and the boundary's data.

    The boundary and the exact solution may change with `by`. So with `by`, their variables have the
    further, first dimension `member`.
    """
    kind = cell.figure["of"]
    by = cell.figure.get("by")
    places = [place for place, _ in places_by(cell.sweep["grid"], by)]
    traces = []
    members = []
    for criterion in cell.criteria:
        is_ignored = by in ignored_axes(cell.sweep, criterion)
        for member, place in enumerate(places[:1] if is_ignored else places):
            of_member = list(_traces(cell.at(place, criterion), criterion))
            traces += of_member
            members += [-1 if is_ignored or not by else member] * len(of_member)
    along = ("boundary", "position")
    shape = (len(cell.case.body.domain.boundaries), -1)
    values = np.reshape([trace.values for trace in traces], (len(traces), 3, *shape))
    variables = {
        kind: (("case", "quantile", *along), values),
        "position": (("position",), cell.case.nodes.fractions.reshape(shape)[0]),
        "member_index": (("case",), np.array(members)),
    }
    for name in ("criterion", "factor", "alpha", "has_own_band"):
        variables[name] = (("case",), np.array([getattr(trace, name) for trace in traces]))
    has_truth = not is_measurement(cell.sweep["problem"])
    boundary_arrays = [_along_boundary(cell.at(place).case, kind, has_truth) for place in places]
    for name in boundary_arrays[0]:
        arrays = np.array([of_member[name].reshape(shape) for of_member in boundary_arrays])
        variables[name] = (("member", *along), arrays) if by else (along, arrays[0])
    return variables


def _along_boundary(case: Case, kind: str, has_truth: bool) -> dict[str, Array]:
    """Return the parts, the geometry and any exact values at the boundary's quadrature points."""
    nodes = case.nodes
    centres = np.array([boundary.centroid for boundary in case.body.domain.boundaries])[nodes.owner]
    arrays = {
        "measured": case.is_measured,
        "known": case.is_known,
        "hidden": case.is_hidden,
        "point_x": nodes.points[:, 0],
        "point_y": nodes.points[:, 1],
        "point_angle": np.angle((nodes.points - centres) @ (1, 1j)),
        "point_size": nodes.sizes,
    }
    if has_truth:
        arrays["exact"] = case.truth.u if kind == "u" else case.truth.dudn
    return arrays


def _traces(cell: Cell, criterion: str) -> Iterator[_Trace]:
    """Yield the criterion's trace for each factor on α, or a single trace if it has no α."""
    is_u = cell.figure["of"] == "u"
    case = cell.case
    places = case.boundary
    if places.points is not case.nodes.points:
        places = Places(case.nodes.points, case.nodes.normals)
    if criterion in WITHOUT_SOURCES:
        (answer,) = cell.answers(criterion, places, most=1)
        values = cell.stacked([answer.u(places) if is_u else answer.dudn(places)])
        std = cell.stacked([answer.u_std(places) if is_u else answer.dudn_std(places)])
        yield _Trace(criterion, 1.0, np.nan, True, values + np.outer([-BAND, 0, BAND], std))
        return
    has_alpha = has_sources(cell.sweep, criterion)
    for factor in cell.figure["factors"]:
        traces = []
        alphas = []
        for answer in cell.answers(criterion, places, factor):
            traces.append(answer.u(places) if is_u else answer.dudn(places))
            alphas += [answer.numbers()["alpha_chosen"]] if has_alpha else []
        alpha = cell.stacked(alphas) if has_alpha else np.array([np.nan])
        trace = quantiles(cell.stacked(traces).T, QUANTILES).T
        if np.isnan(alpha).all():  # so no factor has any effect
            yield _Trace(criterion, 1.0, np.nan, False, trace)
            return
        yield _Trace(criterion, factor, float(np.nanmedian(alpha)), False, trace)
