"""This module makes the variables that come from samples of the posterior: h and the peaks."""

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
    if not field.mean_h:
        return xr.Dataset()
    conditions = field.experiment.body.conditions
    names = [f"part {index + 1} ({conditions[index].wording})" for index in field.mean_h]
    bands = np.stack(list(field.mean_h.values()), axis=2)
    return xr.Dataset(
        _with_band(
            "h", "heat transfer coefficient: the median", ["time", "point"], local_h(field, points)
        )
        | _with_band("h_mean", "mean of h over the part: the median", ["time", "h_part"], bands),
        {"h_part": ("h_part", names, {"long_name": "a part whose h is unknown"})},
    )


def peak_dataset(field: Field) -> xr.Dataset:
    """Return the peaks over `time` and the hidden parts."""
    by_part = peaks(field)
    dims = ["time", "hidden_part"]
    variables: dict[str, Any] = {}
    for quantity in ("u", "flux"):
        bands = np.stack([of_part[quantity].bands for of_part in by_part.values()], axis=2)
        places = np.stack([of_part[quantity].places for of_part in by_part.values()], axis=1)
        if quantity == "flux" and not field.body.materials.is_stated:
            quantity = "dudn"
            bands = -bands[[0, 2, 1]]
        name = f"peak_{quantity}"
        variables |= _with_band(name, _OF_PEAKS[quantity], dims, bands)
        for index, axis in enumerate("xyz"[: field.domain.dimension]):
            meaning = {"long_name": f"{axis} coordinate of {name}"}
            variables[f"{name}_{axis}"] = (dims, places[..., index], meaning)
    meaning = {"long_name": "a hidden part; if there is none, a measured one"}
    return xr.Dataset(variables, {"hidden_part": ("hidden_part", list(by_part), meaning)})
