"""From a domain and data to a field."""

import logging
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ..arrays import Array
from ..errors import InputError
from ..experiment.experiment import Experiment, known_surface
from ..experiment.readings import CauchyData
from ..geometry.domain import Domain
from .auto.catalogue import Catalogue
from .auto.solver import Auto
from .blindness import Blindness
from .field import Field
from .plain import Plain, Recipe
from .residual import unmet_conditions
from .shells import Shells

_log = logging.getLogger(__name__)


def reconstruct(
    domain: Domain,
    data: CauchyData,
    *,
    known: Sequence[Mapping[str, Any]] | None = None,
    insulated: bool = False,
    conductivity: float | None = None,
    axisymmetric: bool = False,
    criterion: str | None = None,
    alpha: float | None = None,
    N: int | None = None,
    R: float | None = None,
    R_in: float | None = None,
) -> Field:
    """The harmonic field in the domain that explains the data, with its uncertainty.

    `known` lists conditions on parts of the boundary, and `insulated` stands for [{"flux": 0}].
    With no further argument the method is `auto`. Any of the last five selects the paper's recipe:
    N sources on circles of radius R and, in holes, R_in, with `alpha` given or from `criterion`.
    """
    experiment = Experiment(
        known_surface(domain, known, insulated, conductivity, axisymmetric), data
    )
    return solve(experiment, conductivity, criterion, alpha=alpha, N=N, R=R, R_in=R_in)


# NumPy and SciPy each bring a pool of threads, and on these small matrices the two fight.
@threadpool_limits.wrap(limits=1)
def solve(
    experiment: Experiment, conductivity: float | None, criterion: str | None, **by_hand: Any
) -> Field:
    """Frames with the same sensors share a solver, and with the same stated noise a fit too."""
    recipe = _recipe(experiment, criterion, by_hand)
    _log.info("placing sources")
    shells, rows = Shells(experiment.space), experiment.rows.select(experiment.used)
    prepare = partial(Plain, recipe) if recipe else partial(Auto, Catalogue(shells, rows.points))
    parts, done, total = [], 0, len(experiment.values)
    for alike in _groups(np.isnan(experiment.values)):
        measured = ~np.isnan(experiment.values[alike[0]])
        _log.info("factorizing for %d values a frame", measured.sum())
        rows = experiment.rows.select(measured)
        solver, blindness = prepare(rows), Blindness(shells, rows)
        for frames in (alike[group] for group in _groups(experiment.stated[alike])):
            _log.info("fitting: %d of %d frames done", done, total)
            cells, stated = np.ix_(frames, measured), experiment.stated[frames[0], measured]
            mixture = solver.fit(experiment.values[cells], experiment.expected[cells], stated)
            blindness.widen(mixture, experiment.values[cells] - experiment.expected[cells])
            parts.append((frames, mixture))
            done += len(frames)
    field = Field(experiment, parts, conductivity)
    field.warnings += unmet_conditions(field)
    return field


def _recipe(
    experiment: Experiment, criterion: str | None, by_hand: Mapping[str, Any]
) -> Recipe | None:
    """The paper's recipe, if the options ask for it."""
    given = any(option is not None for option in by_hand.values())
    if criterion == "auto" and given:
        raise InputError("`auto` picks alpha, N, R and R_in itself; name another criterion")
    if given or criterion not in (None, "auto"):
        return Recipe(experiment.space, criterion, **by_hand)
    return None


def _groups(table: Array) -> list[Array]:
    """The indices of equal rows."""
    groups: dict[bytes, list[int]] = {}
    for index, row in enumerate(table):
        groups.setdefault(row.tobytes(), []).append(index)
    return [np.array(group) for group in groups.values()]
