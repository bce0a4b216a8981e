"""This module holds what the pictures in 2D and 3D share.

A view is the Dataset from `view_dataset`. Its facets are small pieces of the boundary, and its
sought part is the one on which the traces of u, the flux and h are shown.
"""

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

_OF_KNOWN_PARTS = (GREEN, PINK, SKY, BROWN, "0.45")
_MOST_SENSORS = 2000
TOO_NEAR = "no h: u is too near the ambient"


class Panel(NamedTuple):
    """A `Panel` is one part of the picture: a function that draws it, and one for its height."""

    draw: Callable[[SubFigure], None]
    height: Callable[[float], float]
    """This gives the panel's height from its width, both in inches."""


def traced(view: xr.Dataset) -> list[str]:
    """Return the quantities that are shown on the sought part."""
    return ["u", "flux" if "flux" in view else "dudn", *["h"] * ("facet_h" in view)]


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
    return "outward flux" if label(name) == "flux" else label(name)


def with_unit(text: str, variable: xr.DataArray) -> str:
    return f"{text} [{variable.units}]" if "units" in variable.attrs else text


def axis_labels(view: xr.Dataset) -> list[str]:
    return [with_unit(name, view.points) for name in view.attrs["axes"]]


def sought_name(view: xr.Dataset) -> str:
    """Return the name of the sought part: the hidden part or, failing that, the measured one."""
    return str(view.part[view.facet_part[view.facet_is_sought.argmax(...)]].item())


def fitted(text: str, place: SubFigure) -> str:
    """Break the text into lines that fit the subfigure's width."""
    return wrapped(text, 0.8 * place.bbox.width / place.dpi)


def parts(view: xr.Dataset) -> Iterator[tuple[str, Any, Array]]:
    """Yield the label, the colour and the (facets,) mask of each part of the boundary.

    Known parts with the same condition count as one.
    """
    names = [re.sub(r"known part \d+ \((.*)\)", r"known: \1", name) for name in view.part.values]
    known = cycle(_OF_KNOWN_PARTS)
    of_facets = np.array(names)[view.facet_part]
    for name in dict.fromkeys(names):
        colour = {HIDDEN_PART: ORANGE, MEASURED_PART: BLUE}.get(name) or next(known)
        yield name, colour, of_facets == name


def sensors(view: xr.Dataset) -> tuple[Array, dict[str, Any]]:
    """Return the sensors' (d, sensors) coordinates, thinned if there are many, and their style."""
    places = view.sensors.values[:: -(-view.sizes["sensor"] // _MOST_SENSORS)].T
    style = {"marker": "o", "linestyle": "", "color": "black", "mec": "white", "mew": 0.3}
    return places, style | {"markersize": 4 if places.shape[1] < 60 else 2.5, "label": "sensors"}


def residuals(view: xr.Dataset) -> Panel:
    """Return the panel of each sensor's residuals, divided by the noise's standard deviation."""
    return Panel(partial(_draw_residuals, view), lambda width: 1.8)


def _draw_residuals(view: xr.Dataset, place: SubFigure) -> None:
    axes = place.subplots()
    numbers = np.arange(view.sizes["sensor"]) + 1
    axes.axhspan(-BAND, BAND, color="0.92", zorder=0)
    if view.suspect.any():
        where = numbers[view.suspect.any("kind")]
        height = axes.get_xaxis_transform()
        axes.vlines(where, 0, 1, "black", ":", transform=height, label="suspect sensor")
    for residual, colour, marker in zip(view.residual.where(~view.suspect), cycle(colours()), ".+"):
        if residual.notnull().any():
            text = f"residual of {label(residual.kind.item())}"
            axes.plot(numbers, residual, marker, color=colour, rasterized=True, label=text)
    axes.set(title="residuals", xlabel="sensor", ylabel="(data − fit) / noise")
    axes.locator_params("x", integer=True)
