"""The reconstruction along the boundary, for each criterion and each multiple of its α."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...config.records import is_measurement
from ...config.solvers import WITHOUT_SOURCES, has_sources
from ...geometry.places import Places
from ...reconstruction.band import BAND
from ..summary import QUANTILES, quantiles
from .cell import Cell, Variables


class _Panel(NamedTuple):
    criterion: str
    factor: float
    alpha: float
    """The median over the draws; NaN if there is no α to speak of."""
    has_own_band: bool
    """Whether it shows one draw with its band, and not quantiles over the draws."""
    trace: Array
    """(3, points): the lower edge, the middle and the upper edge."""


def numbers(cell: Cell) -> Variables:
    case, kind = cell.case, cell.figure["of"]
    places = Places(case.patches.points, case.patches.normals)
    panels = [panel for name in cell.criteria for panel in _panels(cell, name, places)]
    along, shape = ("boundary", "position"), (len(case.surface.domain.boundaries), -1)
    traces = np.reshape([panel.trace for panel in panels], (len(panels), 3, *shape))
    variables = {
        kind: (("case", "quantile", *along), traces),
        "measured": (along, case.is_measured.reshape(shape)),
        "known": (along, case.is_known.reshape(shape)),
        "position": (("position",), case.patches.fractions.reshape(shape)[0]),
    }
    for name in ("criterion", "factor", "alpha", "has_own_band"):
        variables[name] = (("case",), np.array([getattr(panel, name) for panel in panels]))
    if not is_measurement(cell.sweep["problem"]):
        exact = case.truth.u if kind == "u" else case.truth.dudn
        variables["exact"] = (along, exact.reshape(shape))
    return variables


def _panels(cell: Cell, criterion: str, places: Places) -> Iterator[_Panel]:
    is_u = cell.figure["of"] == "u"
    if criterion in WITHOUT_SOURCES:
        (answer,) = cell.answers(criterion, places, most=1)
        values = cell.stacked([answer.u(places) if is_u else answer.dudn(places)])
        std = cell.stacked([answer.u_std(places) if is_u else answer.dudn_std(places)])
        yield _Panel(criterion, 1.0, np.nan, True, values + np.outer([-BAND, 0, BAND], std))
        return
    has_alpha = has_sources(cell.sweep, criterion)
    for factor in cell.figure["factors"]:
        traces, alphas = [], []
        for answer in cell.answers(criterion, places, factor):
            traces.append(answer.u(places) if is_u else answer.dudn(places))
            alphas += [answer.numbers()["alpha_chosen"]] if has_alpha else []
        alpha = cell.stacked(alphas) if has_alpha else np.array([np.nan])
        trace = quantiles(cell.stacked(traces).T, QUANTILES).T
        if np.isnan(alpha).all():  # so no factor has any effect
            yield _Panel(criterion, 1.0, np.nan, False, trace)
            return
        yield _Panel(criterion, factor, float(np.nanmedian(alpha)), False, trace)
