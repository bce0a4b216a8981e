"""This module checks a measurement that a study names, and reads its files to do so."""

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
    bodies = []
    experiments = []
    for cell in combinations(measurement, axes):
        options = at_cell(measurement, cell)
        files = repr([options["data"], options["sensors"], options["boundaries"]])
        is_new = files not in rigs
        if is_new:
            rigs[files] = Rig(options)
        with at_values(cell), by_entry():
            bodies.append((cell, rigs[files].read_body(options)[1]))
        if bodies[-1][1].unknown_shape:
            raise InputError(
                "a study scores each draw on one body, and a face of unknown shape gives each its "
                "own; solve it under `measurements` alone, or study a problem with a true `face`"
            )
        if is_new:
            experiments.append(rigs[files].read(options).experiment)
            _check_count(experiments[-1])
    return bodies, experiments


def _check_count(experiment: Experiment) -> None:
    """Refuse an experiment that has too few sensors for cross-validation."""
    used_by_kind = np.reshape(experiment.used, (2, -1))
    count = int(used_by_kind.any(axis=0).sum())
    if used_by_kind.sum(axis=1).max() - max(round(HELD_OUT_SHARE * count), 1) < LEAST_VALUES:
        raise InputError(f"{count} sensors are too few to hold a fifth out and fit the others")
