"""The detail that sensors resolve on the hidden boundary sets the number of sources.

Detail of the wavelength λ fades as exp(−2πd/λ) over a distance d, and sensors s apart miss what is
finer than 2s. So the length ℓ = max(d, s) sets what the data resolve, whatever the body's size.

The *hidden* boundary is the part on which no condition is known. The mixed problem and the priors
of `auto` space their sources by ℓ. A forward problem has no sensors, and takes the wall's
thickness.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .body import Body

MOST_SOURCES = {2: 1600, 3: 2400}
"""This is the largest number of sources on the whole boundary, by dimension."""
THIN = 0.05
"""A body counts as a thin wall if ℓ is below this, in units of the domain's radius."""
_SPACING = {2: 0.5, 3: 1.0}
"""This is the spacing of the sources in units of ℓ, by dimension."""
_MOST_SENSORS = 2000
"""ℓ is estimated from at most this many of the sensors."""
_STEPS_AN_OCTAVE = 4
"""ℓ is rounded on a logarithmic scale, which has this many steps to a factor of 2."""


class Resolution(NamedTuple):
    """A resolution has the length ℓ that the data resolve, and the one that the solver uses."""

    of_data: float
    of_solver: float
    """This equals `of_data`, unless that would take more than `MOST_SOURCES`."""

    def spacing(self, dimension: int) -> float:
        """Return the distance between sources."""
        return _SPACING[dimension] * self.of_solver

    def sources(self, measure: float, dimension: int) -> float:
        """Return how many sources resolve a part of this length or area."""
        return float(measure / self.spacing(dimension) ** (dimension - 1))


COARSE = Resolution(np.inf, np.inf)
"""This resolution asks for no more than the least numbers of sources."""


def resolution_of_sensors(body: Body, sensors: Array) -> Resolution:
    """Return the lower quartile of max(d, s) over the (n, dimension) sensors.

    d is a sensor's distance from the hidden part that has no sensors, and s that from the next one.
    """
    from scipy.spatial import KDTree

    hidden = body.hidden
    sensors = np.unique(sensors, axis=0)
    unsensed = hidden.select(~body.sensed(sensors, hidden.points, hidden.normals))
    if not len(unsensed.points) or len(sensors) < 2:
        return COARSE
    stride = math.ceil(len(sensors) / _MOST_SENSORS)
    sample = sensors[::stride]
    to_neighbours, _ = KDTree(sensors).query(sample, k=2)  # the nearest is the sensor itself
    s = to_neighbours[:, 1]
    distances, nearest = KDTree(unsensed.points).query(sample)
    # The nearest node may lie beside the sensor's foot, by up to the width of its element. Then d
    # is the sensor's height above that element.
    feet = unsensed.select(nearest)
    heights = np.abs(np.sum((sample - feet.points) * feet.normals, axis=1))
    widths = feet.sizes ** (1 / (body.domain.dimension - 1))
    d = np.where(distances**2 - heights**2 < widths**2, heights, distances)
    return _within_limit(body, float(np.quantile(np.maximum(d, s), 0.25)))


def resolution_of_walls(body: Body) -> Resolution:
    """Return the resolution whose ℓ is the body's mean thickness, 2 · volume / area."""
    nodes = body.nodes
    domain = body.domain
    heights = np.sum((nodes.points - domain.outer.centroid) * nodes.normals, axis=1)
    volume = heights @ nodes.sizes / domain.dimension  # by the divergence theorem
    return _within_limit(body, float(2 * volume / nodes.sizes.sum()))


def _within_limit(body: Body, length: float) -> Resolution:
    """Return the resolution for this ℓ, with the solver's limited by `MOST_SOURCES`.

    The length is rounded, so that slightly different sensors get the same sources.
    """
    dimension = body.domain.dimension
    steps = np.round(_STEPS_AN_OCTAVE * np.log2(length / body.length))
    length = float(body.length * 2 ** (steps / _STEPS_AN_OCTAVE))
    measure = sum(boundary.measure for boundary in body.domain.boundaries)
    least = (measure / MOST_SOURCES[dimension]) ** (1 / (dimension - 1)) / _SPACING[dimension]
    return Resolution(length, max(length, least))
