"""Which of the package's code a job runs. Its fingerprint covers that, and no more."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..config.dependence import solvers_of
from ..config.records import (
    Measurement,
    Problem,
    Sweep,
    hidden_conditions,
    is_measurement,
    true_face,
)
from ..config.solvers import kind_of
from ..files.named import named_within
from ..fingerprint import package_imports


class Code(NamedTuple):
    modules: Sequence[str]
    """They stand for all that they import."""
    unused: Sequence[str] = ()
    """Those that some function would import, which this job does not call."""


def solving_code(sweep: Sweep, files: Iterable[str], *modules: str) -> Code:
    """Return that of these modules, of the sweep's solvers, and of what users' `files` import."""
    solvers = {f"sweep.solvers.{kind_of(sweep, name).module}" for name in solvers_of(sweep)}
    return case_code(sweep["problem"], files, *modules, *sorted(solvers))


def case_code(problem: Problem | Measurement, files: Iterable[str], *modules: str) -> Code:
    """Return the same without any solver."""
    imported = package_imports(path for path in files if path.endswith(".py"))
    needs = _needs(problem)
    # A user's function may hand the name of a file to `reconstruct`.
    needs["files.point_values"] |= "commands.reconstruct" in imported
    return Code((*modules, *imported), tuple(name for name in needs if not needs[name]))


def _needs(problem: Problem | Measurement) -> dict[str, bool]:
    """Tell for each module that only some cases import whether this one does."""
    if is_measurement(problem):
        return {"sweep.cases.simulated": False, "files.point_values": True}
    shapes = [problem["outer"], *problem["holes"]]
    entries = [*problem["known"], *problem["materials"], *hidden_conditions(problem)]
    tables = [true_face(problem), *(own.get("points") for own in problem["measured"])]
    return {
        "sweep.cases.measured": False,
        "files.shapes.boundaries": any(shape["shape"] == "file" for shape in shapes),
        "files.sensors": any(isinstance(own, str) for own in tables),
        "files.point_values": any(named_within(entries)) or "paths" in problem,
    }
