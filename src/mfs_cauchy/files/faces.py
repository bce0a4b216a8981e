"""The variables of a result that describe a face of unknown shape."""

import numpy as np
import xarray as xr

from ..reconstruction.wear.estimate import FaceEstimate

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
    """Return those of one frame."""
    along = zip(_ALONG_THE_FACE, (*face.points.T, face.std, face.wear, face.thickness), strict=True)
    thinnest = zip(_OF_THE_THINNEST, np.append(face.least, face.thinnest), strict=True)
    return xr.Dataset(
        {name: ("face_point", x, {"long_name": _ALONG_THE_FACE[name]}) for name, x in along}
        | {name: ((), x, {"long_name": _OF_THE_THINNEST[name]}) for name, x in thinnest}
    )
