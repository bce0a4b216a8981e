"""From a domain and data to a field."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ..arrays import Array
from ..errors import InputError
from ..experiment.readings import CauchyData, Readings
from ..experiment.rows import Rows
from ..geometry.domain import Domain
from .auto.catalogue import Catalogue
from .auto.solver import Auto
from .field import Field
from .plain import Plain, Recipe

_log = logging.getLogger(__name__)


def reconstruct(
    domain: Domain,
    data: CauchyData,
    *,
    insulated: bool = False,
    criterion: str | None = None,
    alpha: float | None = None,
    N: int | None = None,
    R: float | None = None,
    R_in: float | None = None,
) -> Field:
    """The harmonic field in the domain that explains the data, with its uncertainty.

    `insulated` makes zero flux through the outer boundary a constraint. With no further argument
    the method is `auto`. Any of the others selects the paper's recipe: N sources on circles of
    radius R and, in holes, R_in, with `alpha` given or found by `criterion`.
    """
    prepare = method(domain, insulated, criterion, alpha=alpha, N=N, R=R, R_in=R_in)
    return fit_frames(domain, Readings(domain, data, insulated), prepare)


Method = Callable[[Rows], Auto | Plain]


def method(domain: Domain, insulated: bool, criterion: str | None, **by_hand: Any) -> Method:
    """The solver that the options ask for, once they are checked."""
    if insulated and not domain.holes:
        raise InputError("an insulated domain needs a hole: without one, the field is constant")
    given = any(option is not None for option in by_hand.values())
    if criterion == "auto" and given:
        raise InputError("`auto` picks alpha, N, R and R_in itself; name another criterion")
    if given or criterion not in (None, "auto"):
        return partial(Plain, Recipe(domain, insulated, criterion, **by_hand))
    _log.info("placing sources")
    return partial(Auto, Catalogue(domain, insulated))


# NumPy and SciPy each bring a pool of threads, and on these small matrices the two fight.
@threadpool_limits.wrap(limits=1)
def fit_frames(domain: Domain, readings: Readings, prepare: Method) -> Field:
    """Frames with the same sensors share a solver, and with the same stated noise a fit too."""
    parts, done, total = [], 0, len(readings.values)
    for alike in _groups(np.isnan(readings.values)):
        measured = ~np.isnan(readings.values[alike[0]])
        _log.info("factorizing for %d values a frame", measured.sum())
        solver = prepare(readings.rows.select(measured))
        for frames in (alike[group] for group in _groups(readings.stated[alike])):
            _log.info("fitting: %d of %d frames done", done, total)
            values = readings.values[np.ix_(frames, measured)]
            parts.append((frames, solver.fit(values, readings.stated[frames[0], measured])))
            done += len(frames)
    return Field(domain, readings, parts)


def _groups(table: Array) -> list[Array]:
    """The indices of equal rows."""
    groups: dict[bytes, list[int]] = {}
    for index, row in enumerate(table):
        groups.setdefault(row.tobytes(), []).append(index)
    return [np.array(group) for group in groups.values()]
