"""The kinds of solver, and which of them serves each of a study's criteria."""

from typing import NamedTuple

from .records import Sweep


class Kind(NamedTuple):
    """Where its class is under `sweep/solvers/`. A job imports only the kinds that it has."""

    module: str
    name: str


WITHOUT_SOURCES = {"auto": Kind("auto", "Auto")}
"""The built-in solvers that N and R do not affect, by their names under `criteria`."""
METHOD = Kind("method", "Method")
TIKHONOV = Kind("tikhonov", "Tikhonov")
SHARED_SVD = Kind("shared_svd", "SharedSvd")
"""It gives the answers of `TIKHONOV`, far more quickly, where all draws have one matrix."""


def has_sources(sweep: Sweep, criterion: str | None) -> bool:
    """Tell whether it works on the SVD of a fixed layout of sources. None is for `at_alpha`."""
    return criterion not in WITHOUT_SOURCES and criterion not in sweep["methods"]


def kind_of(sweep: Sweep, criterion: str | None) -> Kind:
    if criterion is None or has_sources(sweep, criterion):
        return SHARED_SVD if sweep["facts"]["shares_svd"] else TIKHONOV
    return WITHOUT_SOURCES.get(criterion, METHOD)
