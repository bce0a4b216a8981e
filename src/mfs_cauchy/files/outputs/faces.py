"""This module makes the variables of a result that describe a face of unknown shape.

The face is the piece of a wall's boundary that wears away, and whose position is estimated from the
data. The drawing is the wall as it was built. `datasets.py` calls this for each time frame.
"""

from typing import Any

import xarray as xr

from ...reconstruction.wear.estimate import FaceEstimate

_ALONG_THE_FACE = {
    "face_x": "x coordinate of the face",
    "face_y": "y coordinate of the face",
    "face_std": "standard deviation of the face's place, along its normal",
    "wear": "distance of the face from that of the drawing: negative where it has grown",
    "thickness": "distance of the face from the cold side",
}
_AT_THE_THINNEST = {
    "least_thickness": "least thickness of the wall",
    "least_thickness_low": "lower end of the 95% band of least_thickness",
    "least_thickness_high": "upper end of the 95% band of least_thickness",
    "least_thickness_x": "x coordinate of the face where the wall is thinnest",
    "least_thickness_y": "y coordinate of the face where the wall is thinnest",
}


def face_dataset(face: FaceEstimate) -> xr.Dataset:
    """Return one frame's (n,) variables along the face, and the scalars of its thinnest place."""
    x, y = face.points.T
    along_the_face = {
        "face_x": x,
        "face_y": y,
        "face_std": face.std,
        "wear": face.wear,
        "thickness": face.thickness,
    }
    least, low, high = face.least
    thinnest_x, thinnest_y = face.thinnest
    at_the_thinnest = {
        "least_thickness": least,
        "least_thickness_low": low,
        "least_thickness_high": high,
        "least_thickness_x": thinnest_x,
        "least_thickness_y": thinnest_y,
    }
    variables: dict[str, Any] = {}
    for name, values in along_the_face.items():
        variables[name] = ("face_point", values, {"long_name": _ALONG_THE_FACE[name]})
    for name, value in at_the_thinnest.items():
        variables[name] = ((), value, {"long_name": _AT_THE_THINNEST[name]})
    return xr.Dataset(variables)
