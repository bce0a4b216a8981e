"""The boundary, the collocation points with their outward normals, and the sources."""

# The docstring is the caption. This figure shows the geometry of one cell of a study, that is, of
# one value of each axis of its grid. Nothing is solved. `pipeline/draw.py` calls `prepare` and then
# `draw`; `slices` holds the study and the figure's entry in the config.

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis.slices import Slices
from ...analysis.summary import QUANTILES
from ...config.dependence import shows_sources
from ...config.records import is_measurement
from ...config.variables import at_cell
from ...config.views import cell_of
from ...geometry.sources import place_sources
from ...sweep.cases import case_of
from ..page import legend, panels
from ..style import BLUE, GREEN, ORANGE, styled

_MOST_NORMALS = 40
_NORMAL_LENGTH = 0.09
"""A normal is drawn with this length, as a share of the body's greater extent."""


def prepare(slices: Slices) -> xr.Dataset:
    """Return the cell's geometry. The dimension `axis` runs over the coordinates.

    `outline` has the quadrature nodes of each boundary, and `known` tells which of them have a
    known boundary condition. `points` are the sensors, and `measures` tells whether each gives u
    and whether it gives ∂u/∂n. `poles` are the singular points of the exact solution.
    """
    study = slices.study
    cell = cell_of(slices.study, slices.figure["at"])
    case = case_of(study, cell)
    problem = at_cell(study["problem"], cell)
    body = case.body
    sensors = case.sensors
    nodes = case.nodes
    domain = body.domain
    regions = body.materials.regions
    by_boundary = (len(domain.boundaries), -1)
    no_points = np.empty((0, domain.dimension))
    solution = None if is_measurement(problem) else problem["solution"]
    terms = solution if isinstance(solution, list) else []
    poles = [term["at"] for term in terms if "at" in term]
    sources = [no_points]
    if shows_sources(study, {axis: [value] for axis, value in cell.items()}):
        sources = place_sources(domain, int(cell["N"]), cell["R"], cell.get("R_in"), case.placement)
    outline = nodes.points.reshape(*by_boundary, domain.dimension)
    is_known = body.labels(nodes) >= 0  # a label is the index of the node's condition
    variables: dict[str, Any] = {
        "outline": (("boundary", "position", "axis"), outline),
        "points": (("point", "axis"), sensors.points),
        "normals": (("point", "axis"), sensors.normals),
        "measures": (("point", "kind"), sensors.measures),
        "known": (("boundary", "position"), is_known.reshape(by_boundary)),
        "sources": (("source", "axis"), np.vstack(sources)),
    }
    if regions:
        variables["interface"] = (("vertex", "axis"), regions.interfaces())
    variables["poles"] = (("pole", "axis"), np.vstack([no_points, *poles]))
    return xr.Dataset(variables, {"quantile": list(QUANTILES)}, {"title": slices.cell_title()})


@styled
def draw(data: xr.Dataset) -> Figure:
    """Draw the geometry. In 3D, the boundary is a cloud of its nodes, and has no normals."""
    figure, (axes,) = panels(title=data.title, height=4.6)
    if data.sizes["axis"] == 3:
        axes.remove()
        axes = figure.add_subplot(projection="3d")
        axes.plot(*data.outline.values.reshape(-1, 3).T, ",", color="0.4")
        axes.locator_params(nbins=4)
        axes.set(zlabel="z")
    else:
        _draw_outlines(axes, data)
        _draw_normals(axes, data)
    for name, marker, colour, label in [
        ("points", ".", BLUE, "collocation points"),
        ("sources", "o", ORANGE, "sources"),
        ("poles", "x", "black", "singular points of u"),
    ]:
        if data[name].size:
            axes.plot(*data[name].values.T, marker, color=colour, label=label)
    axes.set(aspect="equal", xlabel="x", ylabel="y")
    legend(figure)
    return figure


def _draw_outlines(axes: Axes, data: xr.Dataset) -> None:
    """Draw the boundaries, their parts with known conditions, and the materials' interfaces."""
    for outline, known in zip(data.outline.values, data.known.values, strict=True):
        closed = np.vstack([outline, outline[0]])
        axes.plot(*closed.T, color="0.3", linewidth=1)
        if known.any():
            marked = np.where(known[:, None], outline, np.nan)
            axes.plot(*marked.T, color=GREEN, linewidth=3, label="known condition")
    if "interface" in data:
        axes.plot(*data.interface.values.T, "--", color="0.3", linewidth=1, label="interface")


def _draw_normals(axes: Axes, data: xr.Dataset) -> None:
    """Draw the normals at some of the sensors that give Neumann data."""
    step = math.ceil(data.sizes["point"] / _MOST_NORMALS)
    thinned = data.isel(point=slice(None, None, step))
    measures_dudn = thinned.measures[:, 1].values
    shown = thinned.isel(point=measures_dudn)
    extent = np.ptp(data.outline.values[0], axis=0).max()
    arrows = shown.normals.values * _NORMAL_LENGTH * extent
    options: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.002}
    if len(arrows):
        axes.quiver(*shown.points.values.T, *arrows.T, color=BLUE, alpha=0.6, **options)
