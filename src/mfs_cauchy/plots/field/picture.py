"""This module draws a reconstruction: the hidden part with its bands, the body and residuals."""

import xarray as xr
from matplotlib.figure import Figure

from ...analysis.view import view_dataset
from ...reconstruction.field import Field
from ..page import legend, page
from ..style import styled, width_or
from . import face, plane, solid

_USUAL_WIDTH = 11.0
_LEAST_PANEL = 2.6
"""This is a panel's least width, in inches. A row whose panels would be narrower is broken up."""


def plot_field(field: Field, frame: int | None = None) -> Figure:
    """u and the flux on the hidden part with their bands, the body, and the residuals.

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
    rows = []
    panels = face if "face" in view else plane if view.sizes["axis"] == 2 else solid
    for row in panels.rows(view):
        count = max(int(width / _LEAST_PANEL), 1)
        rows += [row[start : start + count] for start in range(0, len(row), count)]
    heights = [max(panel.height(width / len(row)) for panel in row) for row in rows]
    figure = page(_USUAL_WIDTH, sum(heights), view.attrs["title"])
    # Subfigures keep to these heights, whatever the labels and colour bars within them take.
    strips = figure.subfigures(len(rows), 1, squeeze=False, height_ratios=heights)[:, 0]
    for row, strip in zip(rows, strips, strict=True):
        for panel, place in zip(row, strip.subfigures(1, len(row), squeeze=False)[0], strict=True):
            panel.draw(place)
    legend(figure)
    return figure
