"""This module computes reconstructions of u or ∂u/∂n along the boundary, each with a band.

`solve_cell` calls `numbers` for a figure of the kind `solution`, with a `Cell` that solves the
study's problem at one value of each axis. There is one trace for each criterion, for each of the
figure's `factors` on the chosen α, and for each value of its axis `by`.

A trace is the median over the draws (samples of the noise), between the 5th and 95th percentiles.
For `auto` it is the first draw's posterior mean, ± 1.96 standard deviations.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...config.dependence import ignored_axes
from ...config.records import is_measurement
from ...config.solvers import WITHOUT_SOURCES, has_sources
from ...config.views import cells_by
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
    has_posterior_band: bool
    """This is true for one draw's 95% posterior band, and false for quantiles over the draws."""
    values: Array
    """These are the band's lower edge, its middle and its upper edge, as (3, points)."""


_NO_MEMBER = -1
"""This stands for the index of the value of `by`, in a trace that does not depend on one."""


def numbers(cell: Cell) -> Variables:
    """Return the traces, over (case, quantile, boundary, position), and the boundary's data.

    The dimension `case` counts the traces. The boundary and the exact solution may change with
    `by`. So with `by`, their variables have the further, first dimension `member`.
    """
    kind = cell.figure["of"]
    by = cell.figure.get("by")
    places = [place for place, _ in cells_by(cell.sweep["grid"], by)]
    traces = []
    members = []
    for criterion in cell.criteria:
        depends_on_by = bool(by) and by not in ignored_axes(cell.sweep, criterion)
        for member, place in enumerate(places if depends_on_by else places[:1]):
            for trace in _traces(cell.at(place, criterion), criterion):
                traces.append(trace)
                members.append(member if depends_on_by else _NO_MEMBER)

    along = ("boundary", "position")
    shape = (len(cell.case.body.domain.boundaries), -1)
    values = np.reshape([trace.values for trace in traces], (len(traces), 3, *shape))
    variables = {
        kind: (("case", "quantile", *along), values),
        "position": (("position",), cell.case.nodes.fractions.reshape(shape)[0]),
        "member_index": (("case",), np.array(members)),
        "criterion": (("case",), np.array([trace.criterion for trace in traces])),
        "factor": (("case",), np.array([trace.factor for trace in traces])),
        "alpha": (("case",), np.array([trace.alpha for trace in traces])),
        "has_own_band": (("case",), np.array([trace.has_posterior_band for trace in traces])),
    }

    has_truth = not is_measurement(cell.sweep["problem"])
    boundary_arrays = [_along_boundary(cell.at(place).case, kind, has_truth) for place in places]
    for name in boundary_arrays[0]:
        arrays = np.array([of_member[name].reshape(shape) for of_member in boundary_arrays])
        if by:
            variables[name] = (("member", *along), arrays)
        else:
            variables[name] = (along, arrays[0])
    return variables


def _along_boundary(case: Case, kind: str, has_truth: bool) -> dict[str, Array]:
    """Return the parts, the geometry and any exact values at the boundary's quadrature points."""
    nodes = case.nodes
    centroids = np.array([boundary.centroid for boundary in case.body.domain.boundaries])
    from_centroid = (nodes.points - centroids[nodes.owner]) @ (1, 1j)  # as x + iy
    arrays = {
        "measured": case.is_measured,
        "known": case.is_known,
        "hidden": case.is_hidden,
        "point_x": nodes.points[:, 0],
        "point_y": nodes.points[:, 1],
        "point_angle": np.angle(from_centroid),
        "point_size": nodes.sizes,
    }
    if has_truth:
        arrays["exact"] = case.truth.u if kind == "u" else case.truth.dudn
    return arrays


def _traces(cell: Cell, criterion: str) -> Iterator[_Trace]:
    """Yield the criterion's trace for each factor on α, or a single trace if it has no α."""
    case = cell.case
    places = case.boundary  # whose values a solver may have cached
    if places.points is not case.nodes.points:
        places = Places(case.nodes.points, case.nodes.normals)
    if criterion in WITHOUT_SOURCES:
        yield _posterior_trace(cell, criterion, places)
        return
    for factor in cell.figure["factors"]:
        values, alphas = _over_draws(cell, criterion, places, factor)
        if np.isnan(alphas).all():  # so no factor has any effect
            yield _Trace(criterion, 1.0, np.nan, has_posterior_band=False, values=values)
            return
        alpha = float(np.nanmedian(alphas))
        yield _Trace(criterion, factor, alpha, has_posterior_band=False, values=values)


def _posterior_trace(cell: Cell, criterion: str, places: Places) -> _Trace:
    """Return the first draw's posterior mean with its 95% band."""
    (answer,) = cell.answers(criterion, places, most=1)
    if cell.figure["of"] == "u":
        mean = cell.stacked([answer.u(places)])
        std = cell.stacked([answer.u_std(places)])
    else:
        mean = cell.stacked([answer.dudn(places)])
        std = cell.stacked([answer.dudn_std(places)])
    values = mean + np.outer([-BAND, 0, BAND], std)
    return _Trace(criterion, 1.0, np.nan, has_posterior_band=True, values=values)


def _over_draws(cell: Cell, criterion: str, places: Places, factor: float) -> tuple[Array, Array]:
    """Return the (3, points) quantiles over the draws, and the draws' α, or NaN if it has none."""
    is_u = cell.figure["of"] == "u"
    has_alpha = has_sources(cell.sweep, criterion)
    values = []
    alphas = []
    for answer in cell.answers(criterion, places, factor):
        values.append(answer.u(places) if is_u else answer.dudn(places))
        if has_alpha:
            alphas.append(answer.numbers()["alpha_chosen"])
    alpha = cell.stacked(alphas) if has_alpha else np.array([np.nan])
    return quantiles(cell.stacked(values).T, QUANTILES).T, alpha
