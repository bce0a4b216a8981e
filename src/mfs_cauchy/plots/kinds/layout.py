"""The boundary, the collocation points with their outward normals, and the sources."""

from typing import Any

import numpy as np
import xarray as xr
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


def prepare(slices: Slices) -> xr.Dataset:
    study = slices.study
    cell = cell_of(slices.study, slices.figure["at"])
    case = case_of(study, cell)
    problem = at_cell(study["problem"], cell)
    body = case.body
    sensors = case.sensors
    nodes = case.nodes
    domain = body.domain
    regions = body.materials.regions
    shape = (len(domain.boundaries), -1)
    no_points = np.empty((0, domain.dimension))
    solution = None if is_measurement(problem) else problem["solution"]
    terms = solution if isinstance(solution, list) else []
    sources = [no_points]
    if shows_sources(study, {axis: [value] for axis, value in cell.items()}):
        sources = place_sources(domain, int(cell["N"]), cell["R"], cell.get("R_in"), case.placement)
    return xr.Dataset(
        {
            "outline": (
                ("boundary", "position", "axis"),
                nodes.points.reshape(*shape, domain.dimension),
            ),
            "points": (("point", "axis"), sensors.points),
            "normals": (("point", "axis"), sensors.normals),
            "measures": (("point", "kind"), sensors.measures),
            "known": (("boundary", "position"), (body.labels(nodes) >= 0).reshape(shape)),
            "sources": (("source", "axis"), np.vstack(sources)),
            **({"interface": (("vertex", "axis"), regions.interfaces())} if regions else {}),
            "poles": (
                ("pole", "axis"),
                np.vstack([no_points, *(term["at"] for term in terms if "at" in term)]),
            ),
        },
        {"quantile": list(QUANTILES)},
        {"title": slices.cell_title()},
    )


@styled
def draw(data: xr.Dataset) -> Figure:
    figure, (axes,) = panels(title=data.title, height=4.6)
    if data.sizes["axis"] == 3:
        axes.remove()
        axes = figure.add_subplot(projection="3d")
        axes.plot(*data.outline.values.reshape(-1, 3).T, ",", color="0.4")
        axes.locator_params(nbins=4)
        axes.set(zlabel="z")
    else:
        for outline, known in zip(data.outline.values, data.known.values, strict=True):
            axes.plot(*np.vstack([outline, outline[0]]).T, color="0.3", linewidth=1)
            if known.any():
                marked = np.where(known[:, None], outline, np.nan)
                axes.plot(*marked.T, color=GREEN, linewidth=3, label="known condition")
        if "interface" in data:
            axes.plot(*data.interface.values.T, "--", color="0.3", linewidth=1, label="interface")
        few = data.isel(point=slice(None, None, -(-data.sizes["point"] // 40)))
        few = few.isel(point=few.measures[:, 1].values)
        arrows = few.normals.values * 0.09 * np.ptp(data.outline.values[0], axis=0).max()
        options: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.002}
        if len(arrows):
            axes.quiver(*few.points.values.T, *arrows.T, color=BLUE, alpha=0.6, **options)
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
