"""This module makes the variables of a result that describe a face of unknown shape."""

import numpy as np
import xarray as xr

from ...reconstruction.wear.estimate import FaceEstimate

_ALONG_THE_FACE = {
    "face_x": "x coordinate of the face",
    "face_y": "y coordinate of the face",
    "face_std": "standard deviation of the face's place, along its normal",
    "wear": "distance of the face from that of the drawing: negative where it has grown",
    "thickness": "distance of the face from the cold side",
}
_OF_THE_THINNEST = {
    "least_thickness": "least thickness of the wall",
    "least_thickness_low": "lower end of the 95% band of least_thickness",
    "least_thickness_high": "upper end of the 95% band of least_thickness",
    "least_thickness_x": "x coordinate of the face where the wall is thinnest",
    "least_thickness_y": "y coordinate of the face where the wall is thinnest",
}


def face_dataset(face: FaceEstimate) -> xr.Dataset:
    """Return one frame's variables along the face, and those of the wall's thinnest place."""
    along = zip(_ALONG_THE_FACE, (*face.points.T, face.std, face.wear, face.thickness), strict=True)
    thinnest = zip(_OF_THE_THINNEST, np.append(face.least, face.thinnest), strict=True)
    return xr.Dataset(
        {
            name: ("face_point", values, {"long_name": _ALONG_THE_FACE[name]})
            for name, values in along
        }
        | {name: ((), values, {"long_name": _OF_THE_THINNEST[name]}) for name, values in thinnest}
    )
