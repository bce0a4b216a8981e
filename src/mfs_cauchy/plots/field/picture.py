"""This module draws a reconstruction: the hidden part with its bands, the body and residuals.

Users call `plot_field`. The command and the workflow call `plot_view` with a view, the Dataset of
all that the picture of one time frame shows. `plane.py` in 2D, `solid.py` in 3D or `face.py` for a
worn wall supplies the panels, and this module arranges them on the page.
"""

import xarray as xr
from matplotlib.figure import Figure

from ...analysis.view import view_dataset
from ...reconstruction.field import Field
from ..page import legend, page
from ..style import styled, width_or
from . import face, plane, solid
from .panels import Panel

_USUAL_WIDTH = 11.0
_LEAST_PANEL = 2.6
"""This is a panel's least width, in inches. A row whose panels would be narrower is broken up."""


def plot_field(field: Field, frame: int | None = None) -> Figure:
    """Draw u and the flux on the hidden part with their bands, the body, and the residuals.

    Args:
        field: what `reconstruct` returned. The axes are in its units.
        frame: the index of a time frame; by default the one whose field varies most, or the last
            if a face is sought.

    Returns:
        A Matplotlib `Figure`, to be saved with its `savefig`.

    Example:
        >>> from mfs_cauchy import CauchyData, Circle, Domain, reconstruct
        >>> points, normals = Circle().sample(40, stop=0.5)
        >>> data = CauchyData(points, u=points[:, 0], dudn=normals[:, 0])
        >>> figure = plot_field(reconstruct(Domain(Circle()), data, criterion="evidence"))
        >>> figure.axes[0].get_title()
        'u on the hidden part, with its 95% band'
    """
    return plot_view(view_dataset(field, frame))


@styled
def plot_view(view: xr.Dataset) -> Figure:
    """Draw the picture of a Dataset from `view_dataset`."""
    width = width_or(_USUAL_WIDTH)
    most_abreast = max(int(width / _LEAST_PANEL), 1)
    rows = []
    for row in _rows_of_panels(view):
        rows += [row[start : start + most_abreast] for start in range(0, len(row), most_abreast)]
    heights = [max(panel.height(width / len(row)) for panel in row) for row in rows]
    figure = page(_USUAL_WIDTH, sum(heights), view.attrs["title"])
    # Subfigures keep to these heights, whatever the labels and colour bars within them take.
    strips = figure.subfigures(len(rows), 1, squeeze=False, height_ratios=heights)[:, 0]
    for row, strip in zip(rows, strips, strict=True):
        subfigures = strip.subfigures(1, len(row), squeeze=False)[0]
        for panel, subfigure in zip(row, subfigures, strict=True):
            panel.draw(subfigure)
    legend(figure)
    return figure


def _rows_of_panels(view: xr.Dataset) -> list[list[Panel]]:
    if "face" in view:
        return face.rows(view)
    if view.sizes["axis"] == 2:
        return plane.rows(view)
    return solid.rows(view)
