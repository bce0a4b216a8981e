"""This module lists the kinds of solver, and says which serves each of a study's criteria."""

from typing import NamedTuple

from .records import Sweep


class Kind(NamedTuple):
    """This locates a solver's class under `sweep/solvers/`, so a job imports only those it uses."""

    module: str
    name: str


WITHOUT_SOURCES = {"auto": Kind("auto", "Auto")}
"""These are the built-in solvers that N and R do not affect, by their names under `criteria`."""
METHOD = Kind("method", "Method")
TIKHONOV = Kind("tikhonov", "Tikhonov")
SHARED_SVD = Kind("shared_svd", "SharedSvd")
"""This solver gives the answers of `TIKHONOV` far more quickly, where all draws have one matrix."""


def has_sources(sweep: Sweep, criterion: str | None) -> bool:
    """Tell whether a criterion uses the SVD for fixed sources. None stands for `at_alpha`."""
    return criterion not in WITHOUT_SOURCES and criterion not in sweep["methods"]


def kind_of(sweep: Sweep, criterion: str | None) -> Kind:
    """Return the kind of solver that serves a criterion. None stands for `at_alpha`."""
    if criterion is None or has_sources(sweep, criterion):
        return SHARED_SVD if sweep["facts"]["shares_svd"] else TIKHONOV
    return WITHOUT_SOURCES.get(criterion, METHOD)
