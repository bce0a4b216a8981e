"""This module determines which of the package's modules a job runs.

The job's code fingerprint covers those and no others, so edits elsewhere do not rerun it. The
plan and the job specs call this module. Modules are named relative to the package, as in
"sweep.solve". A study's `problem` is either a simulated problem or a measurement.
"""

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
from ..files.inputs.named import named_within
from ..fingerprint import package_imports


class Code(NamedTuple):
    """A `Code` names the modules that a job runs."""

    modules: Sequence[str]
    """These modules count, together with all that they import."""
    unused: Sequence[str] = ()
    """These modules are imported only inside functions that this job does not call."""


def solving_code(sweep: Sweep, files: Iterable[str], *modules: str) -> Code:
    """Return the code of `modules`, of the sweep's solvers, and of what users' `files` import."""
    solvers = {f"sweep.solvers.{kind_of(sweep, name).module}" for name in solvers_of(sweep)}
    return case_code(sweep["problem"], files, *modules, *sorted(solvers))


def case_code(problem: Problem | Measurement, files: Iterable[str], *modules: str) -> Code:
    """Return the code of `modules` and of what users' `files` import, without any solver.

    The modules that only other kinds of case need are marked as unused.
    """
    imported = package_imports(path for path in files if path.endswith(".py"))
    needs = _needs(problem)
    # A user's function may hand the name of a file to `reconstruct`.
    needs["files.inputs.point_values"] |= "commands.reconstruct" in imported
    unused = tuple(name for name, is_needed in needs.items() if not is_needed)
    return Code((*modules, *imported), unused)


def _needs(problem: Problem | Measurement) -> dict[str, bool]:
    """Map each module that only some cases import to whether this case does."""
    if is_measurement(problem):
        return {"sweep.cases.simulated": False, "files.inputs.point_values": True}
    shapes = [problem["outer"], *problem["holes"]]
    # These entries may take their values at points from files.
    entries = [*problem["known"], *problem["materials"], *hidden_conditions(problem)]
    # Each of these lists of points may be given as a file's name.
    tables = [true_face(problem), *(entry.get("points") for entry in problem["measured"])]
    return {
        "sweep.cases.measured": False,
        "files.shapes.boundaries": any(shape["shape"] == "file" for shape in shapes),
        "files.inputs.sensors": any(isinstance(entry, str) for entry in tables),
        "files.inputs.point_values": any(named_within(entries)) or "paths" in problem,
    }
