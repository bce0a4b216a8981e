"""This check warns when readings scatter more than stated, and says what error of position fits.

`reconstruct.solve` runs it on the finished field.
"""

from math import ceil

import numpy as np

from ..field import Field

_CLEAR_EXCESS = 2.0
"""The estimated noise must reach this multiple of the stated noise."""
_CLEAR_MISFIT = 1.5
"""The residuals must reach this multiple, which is lower since a fit takes up part of the noise."""
_MOST_SENSORS = 200
"""The gradient is taken at no more than this many sensors."""
_PLAUSIBLE = 0.1
"""An error of position is suggested only if it is below this, in units of the domain's radius."""


def excess_scatter(field: Field) -> list[str]:
    """Warn if the noise that the fit estimates in u is clearly more than was stated.

    A sensor that is off by σ along each axis adds σ²‖∇u‖² to its variance. So the message gives σ =
    √(mean(estimated² − stated²) / mean ‖∇u‖²), over the frames and some of the sensors.
    """
    count = len(field.sensors)
    estimated = np.atleast_2d(field.noise["u"])
    stated = np.empty(field.experiment.values.shape)
    for solution in field.solutions:
        # The slopes dφ/du take the noise from Kirchhoff's potential φ back to u.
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
    sensors = sensors[:: ceil(len(sensors) / _MOST_SENSORS)]
    gradient = field.gradient(field.experiment.observations.u_points[sensors])
    squared_gradient = np.sum(gradient**2, axis=-1).mean()
    excess_variance = np.mean((estimated**2 - stated**2)[is_known])
    sigma = np.sqrt(excess_variance / (squared_gradient + 1e-300))
    cause = ""
    if sigma < _PLAUSIBLE * field.experiment.body.length:
        cause = f"; sensors about {sigma:.2g} from their stated places would explain that"
    allowed = "u_std and position_std allow" if field.experiment.position_std.any() else "u_std"
    return [
        f"the readings of u scatter {ratio:.2g} times as much as the stated {allowed}, and "
        f"the band allows for it{cause}"
    ]
