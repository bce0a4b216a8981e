"""This module lists the kinds of solver, and says which serves each of a study's criteria.

A `Sweep` is the record of a study, or of a part of one. Its `criteria` are the ways of solving that
it compares: rules that choose α for Tikhonov MFS, the Bayesian solver `auto`, and users' methods.
In place of a criterion, None stands for Tikhonov MFS at the fixed values of the axis alpha.

`sweep/solvers/` asks here which class to load, and `sweep/code.py` which modules a job runs.
"""

from typing import NamedTuple

from .records import Sweep


class Kind(NamedTuple):
    """This locates a solver's class under `sweep/solvers/`, so a job imports only those it uses."""

    module: str
    name: str


WITHOUT_SOURCES = {"auto": Kind("auto", "Auto")}
"""These built-in solvers take no sources from the grid. The keys are names under `criteria`."""
METHOD = Kind("method", "Method")
"""This solver calls a user's method."""
TIKHONOV = Kind("tikhonov", "Tikhonov")
"""This solver applies Tikhonov MFS, the paper's method, to the draws of the noise."""
SHARED_SVD = Kind("shared_svd", "SharedSvd")
"""This solver gives the answers of `TIKHONOV` far more quickly, where all draws have one matrix."""


def has_sources(sweep: Sweep, criterion: str | None) -> bool:
    """Tell whether a criterion is Tikhonov MFS, on the sources that the axes N, R and R_in set."""
    return criterion not in WITHOUT_SOURCES and criterion not in sweep["methods"]


def kind_of(sweep: Sweep, criterion: str | None) -> Kind:
    """Return the kind of solver that serves a criterion."""
    if criterion is None or has_sources(sweep, criterion):
        return SHARED_SVD if sweep["facts"]["shares_svd"] else TIKHONOV
    return WITHOUT_SOURCES.get(criterion, METHOD)
