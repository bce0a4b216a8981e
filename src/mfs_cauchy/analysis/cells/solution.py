"""The reconstruction along the boundary, for each criterion, factor on α and value of `by`."""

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
    criterion: str
    factor: float
    alpha: float
    """The median over the draws; NaN if there is no α to speak of."""
    has_own_band: bool
    """Whether it shows one draw with its band, and not quantiles over the draws."""
    values: Array
    """(3, points): the lower edge, the middle and the upper edge."""


def numbers(cell: Cell) -> Variables:
    """With `by`, the boundary and the truth may change too, and so run over `member` first."""
    kind = cell.figure["of"]
    by = cell.figure.get("by")
    places = [place for place, _ in places_by(cell.sweep["grid"], by)]
    traces = []
    members = []
    for criterion in cell.criteria:
        is_ignored = by in ignored_axes(cell.sweep, criterion)
        for member, place in enumerate(places[:1] if is_ignored else places):
            own = list(_traces(cell.at(place, criterion), criterion))
            traces += own
            members += [-1 if is_ignored or not by else member] * len(own)
    along = ("boundary", "position")
    shape = (len(cell.case.surface.domain.boundaries), -1)
    values = np.reshape([trace.values for trace in traces], (len(traces), 3, *shape))
    variables = {
        kind: (("case", "quantile", *along), values),
        "position": (("position",), cell.case.patches.fractions.reshape(shape)[0]),
        "member_index": (("case",), np.array(members)),
    }
    for name in ("criterion", "factor", "alpha", "has_own_band"):
        variables[name] = (("case",), np.array([getattr(trace, name) for trace in traces]))
    has_truth = not is_measurement(cell.sweep["problem"])
    each = [_along_boundary(cell.at(place).case, kind, has_truth) for place in places]
    for name in each[0]:
        arrays = np.array([own[name].reshape(shape) for own in each])
        variables[name] = (("member", *along), arrays) if by else (along, arrays[0])
    return variables


def _along_boundary(case: Case, kind: str, has_truth: bool) -> dict[str, Array]:
    patches = case.patches
    centres = np.array([own.centroid for own in case.surface.domain.boundaries])[patches.owner]
    arrays = {
        "measured": case.is_measured,
        "known": case.is_known,
        "hidden": case.is_hidden,
        "point_x": patches.points[:, 0],
        "point_y": patches.points[:, 1],
        "point_angle": np.angle((patches.points - centres) @ (1, 1j)),
        "point_size": patches.sizes,
    }
    if has_truth:
        arrays["exact"] = case.truth.u if kind == "u" else case.truth.dudn
    return arrays


def _traces(cell: Cell, criterion: str) -> Iterator[_Trace]:
    is_u = cell.figure["of"] == "u"
    case = cell.case
    places = case.boundary
    if places.points is not case.patches.points:
        places = Places(case.patches.points, case.patches.normals)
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
