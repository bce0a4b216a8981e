"""This module holds what the pictures of `plane.py`, `solid.py` and `face.py` share.

A view is the Dataset from `analysis/view.py`, for one time frame of a reconstruction. Its facets
are boundary elements: segments in 2D, and triangles in 3D. Its sought part is the part of the
boundary on which u, the flux and the heat transfer coefficient h are shown. It has

    facet_u, facet_u_std, …   the (facet,) estimates and their standard deviations
    facet_is_sought           the (facet,) mask of the sought part
    part, facet_part          the names of the boundary's parts, and each facet's index into them
    sensors                   the (sensor, d) positions
    residual, suspect         the (kind, sensor) residuals over the noise, and which are suspect,
                              where the kinds are u and ∂u/∂n

A 95% band reaches `BAND` = 1.96 standard deviations to each side of the estimate.
"""

import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import SubFigure

from ...arrays import Array
from ...experiment.parts import HIDDEN_PART, MEASURED_PART
from ...reconstruction.band import BAND
from ..page import wrapped
from ..style import BLUE, BROWN, GREEN, ORANGE, PINK, SKY, colours, label

_COLOURS_OF_KNOWN_PARTS = (GREEN, PINK, SKY, BROWN, "0.45")
_MOST_SENSORS = 2000
TOO_NEAR = "no h: u is too near the ambient"
"""This text replaces a plot of h = flux / (u − ambient) that has no values."""


class Panel(NamedTuple):
    """A `Panel` is one part of the picture: a function that draws it, and one for its height."""

    draw: Callable[[SubFigure], None]
    height: Callable[[float], float]
    """This gives the panel's height from its width, both in inches."""


def traced(view: xr.Dataset) -> list[str]:
    """Return the quantities that are shown on the sought part."""
    names = ["u", "flux" if "flux" in view else "dudn"]
    if "facet_h" in view:
        names.append("h")
    return names


def bounds_of(view: xr.Dataset, name: str) -> Array:
    """Return (facets, 3) values: the lower end of the band, the estimate, and the upper end."""
    if name == "h":
        return np.column_stack([view.facet_h_low, view.facet_h, view.facet_h_high])
    values = view[f"facet_{name}"].values
    std = view[f"facet_{name}_std"].values
    return np.asarray(values[:, None] + np.outer(std, (-BAND, 0, BAND)))


def trace_label(view: xr.Dataset, name: str, text: str = "") -> str:
    """Return the text, by default the quantity's name, with its unit."""
    return with_unit(text or quantity(name), view["facet_h" if name == "h" else name])


def quantity(name: str) -> str:
    """Return a quantity's label. That of the flux gives its direction, unless the user sets one."""
    return "outward flux" if label(name) == "flux" else label(name)


def with_unit(text: str, variable: xr.DataArray) -> str:
    return f"{text} [{variable.units}]" if "units" in variable.attrs else text


def axis_labels(view: xr.Dataset) -> list[str]:
    return [with_unit(name, view.points) for name in view.attrs["axes"]]


def sought_name(view: xr.Dataset) -> str:
    """Return the name of the sought part: the hidden part or, failing that, the measured one."""
    first_sought_facet = view.facet_is_sought.argmax(...)
    part_index = view.facet_part[first_sought_facet]
    return str(view.part[part_index].item())


def fitted(text: str, subfigure: SubFigure) -> str:
    """Break the text into lines that fit the subfigure's width."""
    return wrapped(text, 0.8 * subfigure.bbox.width / subfigure.dpi)


def parts(view: xr.Dataset) -> Iterator[tuple[str, Any, Array]]:
    """Yield the label, the colour and the (facets,) mask of each part of the boundary.

    Known parts with the same condition count as one.
    """
    names = [re.sub(r"known part \d+ \((.*)\)", r"known: \1", name) for name in view.part.values]
    known = cycle(_COLOURS_OF_KNOWN_PARTS)
    of_facets = np.array(names)[view.facet_part]
    for name in dict.fromkeys(names):
        colour = {HIDDEN_PART: ORANGE, MEASURED_PART: BLUE}.get(name) or next(known)
        yield name, colour, of_facets == name


def sensors(view: xr.Dataset) -> tuple[Array, dict[str, Any]]:
    """Return the sensors' (d, sensors) coordinates, thinned if there are many, and their style."""
    step = math.ceil(view.sizes["sensor"] / _MOST_SENSORS)
    places = view.sensors.values[::step].T
    style = {"marker": "o", "linestyle": "", "color": "black", "mec": "white", "mew": 0.3}
    return places, style | {"markersize": 4 if places.shape[1] < 60 else 2.5, "label": "sensors"}


def residuals(view: xr.Dataset) -> Panel:
    """Return the panel of each sensor's residuals, divided by the noise's standard deviation."""
    return Panel(partial(_draw_residuals, view), lambda width: 1.8)


def _draw_residuals(view: xr.Dataset, subfigure: SubFigure) -> None:
    axes = subfigure.subplots()
    numbers = np.arange(view.sizes["sensor"]) + 1
    axes.axhspan(-BAND, BAND, color="0.92", zorder=0)
    if view.suspect.any():
        suspects = numbers[view.suspect.any("kind")]
        whole_height = axes.get_xaxis_transform()
        axes.vlines(suspects, 0, 1, "black", ":", transform=whole_height, label="suspect sensor")
    residuals_by_kind = view.residual.where(~view.suspect)
    for residual, colour, marker in zip(residuals_by_kind, cycle(colours()), (".", "+")):
        if residual.notnull().any():
            text = f"residual of {label(residual.kind.item())}"
            axes.plot(numbers, residual, marker, color=colour, rasterized=True, label=text)
    axes.set(title="residuals", xlabel="sensor", ylabel="(data − fit) / noise")
    axes.locator_params("x", integer=True)
