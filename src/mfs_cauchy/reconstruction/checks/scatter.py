"""This check warns when readings scatter more than stated, and says what error of position fits."""

import numpy as np

from ..field import Field

_CLEAR_EXCESS, _CLEAR_MISFIT = 2.0, 1.5
"""The estimated noise and the residuals must reach these multiples of the stated noise.

The second is lower, because a fit takes up part of the noise.
"""
_MOST_SENSORS = 200


def excess_scatter(field: Field) -> list[str]:
    """Warn if the noise that the fit estimates in u is clearly more than was stated.

    A sensor that is off by σ along each axis adds σ²‖∇u‖² to its variance. So the message gives σ =
    √(mean(estimated² − stated²) / mean ‖∇u‖²), over the frames and some of the sensors.
    """
    count = len(field.sensors)
    estimated = np.atleast_2d(field.noise["u"])
    stated = np.empty(field.experiment.values.shape)
    for solution in field.solutions:
        stated[solution.frames] = solution.data.noise / solution.data.slopes
    stated = stated[:, :count]
    is_known = ~np.isnan(estimated + stated) & ~np.atleast_2d(field.suspect["u"])
    if not is_known.any():
        return []
    ratio = np.median((estimated / stated)[is_known])
    misfit = np.sqrt(np.mean((field.residuals["u"] / stated)[is_known] ** 2))
    if ratio < _CLEAR_EXCESS or misfit < _CLEAR_MISFIT:
        return []
    sensors = np.flatnonzero(is_known.any(axis=0))
    points = field.experiment.observations.u_points[sensors[:: -(-len(sensors) // _MOST_SENSORS)]]
    steepness = np.sum(field.gradient(points) ** 2, axis=-1).mean()
    offset = np.sqrt(np.mean((estimated**2 - stated**2)[is_known]) / (steepness + 1e-300))
    cause = f"; sensors about {offset:.2g} from their stated places would explain that"
    is_plausible = offset < 0.1 * field.experiment.body.length
    allowed = "u_std and position_std allow" if field.experiment.position_std.any() else "u_std"
    return [
        f"the readings of u scatter {ratio:.2g} times as much as the stated {allowed}, and "
        f"the band allows for it{cause if is_plausible else ''}"
    ]
