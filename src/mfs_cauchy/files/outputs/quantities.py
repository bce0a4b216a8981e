"""This module makes the variables that come from samples of the posterior: h and the peaks.

h is the heat transfer coefficient of a Robin condition, where the user has left it unknown. The
peaks are the highest u and the largest flux on each hidden part of the boundary, which is one where
nothing is measured or known. Both are nonlinear in the field, so each comes as an array of "bands":
the value, and the lower and the upper end of its 95% credible interval, along a first axis.

`datasets.py` adds these variables to a result. They always have the dimension `time` here.
"""

from typing import Any

import numpy as np
import xarray as xr

from ...arrays import Array
from ...reconstruction.field import Field
from ...reconstruction.quantities.convection import local_h
from ...reconstruction.quantities.peaks import peaks

_OF_PEAKS = {
    "u": "highest u on the hidden part",
    "flux": "flux of the largest magnitude on the hidden part",
    "dudn": "dudn of the largest magnitude on the hidden part",
}


def _with_band(name: str, meaning: str, dims: list[str], bands: Array) -> dict[str, Any]:
    """Return three variables from the (3, …) `bands`: the value, and the ends of its 95% band."""
    meanings = {
        name: meaning,
        f"{name}_low": f"lower end of the 95% band of {name}",
        f"{name}_high": f"upper end of the 95% band of {name}",
    }
    return {
        key: (dims, values, {"long_name": text})
        for (key, text), values in zip(meanings.items(), bands, strict=True)
    }


def h_dataset(field: Field, points: Array) -> xr.Dataset:
    """Return the heat transfer coefficient h at the points, and its mean on each part, by time."""
    if not field.mean_h:  # the bands of each condition whose h is unknown, by its index
        return xr.Dataset()
    conditions = field.experiment.body.conditions
    names = [f"part {index + 1} ({conditions[index].wording})" for index in field.mean_h]
    on_parts = np.stack(list(field.mean_h.values()), axis=2)  # (3, frames, parts)
    at_points = local_h(field, points)  # (3, frames, points)
    local = _with_band("h", "heat transfer coefficient: the median", ["time", "point"], at_points)
    mean = _with_band("h_mean", "mean of h over the part: the median", ["time", "h_part"], on_parts)
    coords = {"h_part": ("h_part", names, {"long_name": "a part whose h is unknown"})}
    return xr.Dataset(local | mean, coords)


def peak_dataset(field: Field) -> xr.Dataset:
    """Return the peaks over `time` and the hidden parts."""
    by_part = peaks(field)
    dims = ["time", "hidden_part"]
    variables: dict[str, Any] = {}
    for quantity in ("u", "flux"):
        of_each_part = [on_part[quantity] for on_part in by_part.values()]
        bands = np.stack([peak.bands for peak in of_each_part], axis=2)  # (3, frames, parts)
        places = np.stack([peak.places for peak in of_each_part], axis=1)  # (frames, parts, d)
        if quantity == "flux" and not field.body.materials.is_stated:
            # With no conductivity given, the flux is −∂u/∂n. Negating it swaps the band's ends.
            quantity = "dudn"
            bands = -bands[[0, 2, 1]]
        name = f"peak_{quantity}"
        variables |= _with_band(name, _OF_PEAKS[quantity], dims, bands)
        for index, axis in enumerate("xyz"[: field.domain.dimension]):
            meaning = {"long_name": f"{axis} coordinate of {name}"}
            variables[f"{name}_{axis}"] = (dims, places[..., index], meaning)
    meaning = {"long_name": "a hidden part; if there is none, a measured one"}
    return xr.Dataset(variables, {"hidden_part": ("hidden_part", list(by_part), meaning)})
