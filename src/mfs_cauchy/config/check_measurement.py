"""Checks of a measurement that a study names. They read its files."""

import numpy as np

from ..errors import InputError
from ..experiment.experiment import LEAST_VALUES, Experiment
from ..files.rig import Rig
from .check_problem import Bodies, at_values, by_entry, combinations
from .names import HELD_OUT_SHARE
from .records import Axes, Measurement
from .variables import at_cell


def checked_bodies(measurement: Measurement, axes: Axes, rig: Rig | None = None) -> Bodies:
    """Return its body in each cell."""
    rig, bodies = rig or Rig(measurement), []
    for cell in combinations(measurement, axes):
        with at_values(cell), by_entry():
            bodies.append((cell, rig.body(at_cell(measurement, cell))[1]))
    return bodies


def checked_measurement(measurement: Measurement, axes: Axes) -> tuple[Bodies, Experiment]:
    """Return those bodies, and its experiment in the first cell."""
    rig = Rig(measurement)
    bodies = checked_bodies(measurement, axes, rig)
    experiment = rig.read(at_cell(measurement, bodies[0][0])).experiment
    of_kinds = np.reshape(experiment.used, (2, -1))
    count = int(of_kinds.any(axis=0).sum())
    if of_kinds.sum(axis=1).max() - max(round(HELD_OUT_SHARE * count), 1) < LEAST_VALUES:
        raise InputError(f"{count} sensors are too few to hold a fifth out and fit the others")
    return bodies, experiment
