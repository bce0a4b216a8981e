"""The detail that sensors resolve on the hidden surface sets the number of sources.

Detail of the wavelength λ fades as exp(−2πd/λ) over a distance d, and sensors s apart miss what is
finer than 2s. So the length ℓ = max(d, s) sets what the data resolve, whatever the body's size.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .body import Body

MOST_SOURCES = {2: 1600, 3: 2400}
"""This is the largest number of sources on the whole surface, by dimension."""
THIN = 0.05
"""A body counts as a thin wall if ℓ is below this, in units of the domain's radius."""
_SPACING = {2: 0.5, 3: 1.0}
"""This is the spacing of the sources in units of ℓ, by dimension."""
_MOST_SENSORS = 2000
_STEPS_AN_OCTAVE = 4


class Resolution(NamedTuple):
    """This holds the length ℓ that the data resolve, and the one that the solver works with."""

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
    sample = sensors[:: -(-len(sensors) // _MOST_SENSORS)]
    spacings = KDTree(sensors).query(sample, k=2)[0][:, 1]
    distances, nearest = KDTree(unsensed.points).query(sample)
    # A patch's centre may lie beside the sensor's foot, by up to the patch's width.
    heights = np.abs(np.sum((sample - unsensed.points[nearest]) * unsensed.normals[nearest], 1))
    widths = unsensed.sizes[nearest] ** (1 / (body.domain.dimension - 1))
    depths = np.where(distances**2 - heights**2 < widths**2, heights, distances)
    return _within_limit(body, float(np.quantile(np.maximum(depths, spacings), 0.25)))


def resolution_of_walls(body: Body) -> Resolution:
    """Return the resolution whose ℓ is the body's mean thickness, 2 · volume / area."""
    nodes = body.nodes
    domain = body.domain
    heights = np.sum((nodes.points - domain.outer.centroid) * nodes.normals, axis=1)
    volume = heights @ nodes.sizes / domain.dimension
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
