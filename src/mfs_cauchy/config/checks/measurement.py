"""This module checks a measurement that a study names, and reads its files to do so.

`config/check.py` calls it for such a study. A measurement has no exact solution, so the study
scores a solver by cross-validation: each draw holds out `HELD_OUT_SHARE` of the sensors.

A cell gives a value to each of the measurement's `$name` variables, which may stand for numbers or
for files. A `Rig` reads one set of files, and an `Experiment` is a body with its sensors' readings.
`at_values` and `by_entry` add the cell and the config key to a fault.
"""

import numpy as np

from ...errors import InputError
from ...experiment.experiment import LEAST_VALUES, Experiment
from ...files.inputs.rig import Rig
from ..names import HELD_OUT_SHARE
from ..records import Axes, Measurement
from ..variables import at_cell
from .problem import Bodies, at_values, by_entry, combinations


def checked_measurement(measurement: Measurement, axes: Axes) -> tuple[Bodies, list[Experiment]]:
    """Return the measurement's body in each cell, and an experiment for each set of its files."""
    rigs: dict[str, Rig] = {}
    bodies: Bodies = []
    experiments = []
    for cell in combinations(measurement, axes):
        options = at_cell(measurement, cell)
        files = repr([options["data"], options["sensors"], options["boundaries"]])
        is_new = files not in rigs
        if is_new:
            rigs[files] = Rig(options)
        rig = rigs[files]
        with at_values(cell), by_entry():
            _, body, _ = rig.read_body(options)
        bodies.append((cell, body))
        if body.unknown_shape:
            raise InputError(
                "a study scores each draw on one body, and a face of unknown shape gives each its "
                "own; solve it under `measurements` alone, or study a problem with a true `face`"
            )
        if is_new:
            experiment = rig.read(options).experiment
            _check_count(experiment)
            experiments.append(experiment)
    return bodies, experiments


def _check_count(experiment: Experiment) -> None:
    """Refuse an experiment that has too few sensors for cross-validation.

    Whichever sensors are held out, `LEAST_VALUES` readings of u, or as many of ∂u/∂n, must remain.
    """
    # This (2, sensors) mask says whether each sensor ever reads u, and whether it reads ∂u/∂n.
    is_used = np.reshape(experiment.used, (2, -1))
    count = int(is_used.any(axis=0).sum())
    held_out = max(round(HELD_OUT_SHARE * count), 1)
    most_of_one_kind = is_used.sum(axis=1).max()
    if most_of_one_kind - held_out < LEAST_VALUES:
        raise InputError(f"{count} sensors are too few to hold a fifth out and fit the others")
