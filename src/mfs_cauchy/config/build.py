"""This module builds the domain, the body and the exact solution that a problem describes."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..body.body import Body
from ..body.build import build_body, build_conditions
from ..body.description import CONDITION, BodyDescription, checked_body, checked_conditions
from ..body.exact import with_exact_values, with_ones_for_exact
from ..body.forward import Forward, closed
from ..body.parts import PART_KEYS
from ..body.percentages import with_absolute_tolerances
from ..body.wear.drawing import Drawing
from ..body.wear.forward import WornForward
from ..equations.equation import Equation
from ..equations.helmholtz import WITH_WAVENUMBER
from ..equations.laplace import LAPLACE, RINGS
from ..equations.solutions import ExactSolution, sum_of_terms
from ..equations.user_solutions import user_function
from ..errors import InputError, KeyedError
from ..files.inputs.named import Resolver
from ..geometry.boundary import SHAPES, Boundary
from ..geometry.domain import Domain
from ..geometry.sources import Placement
from .records import Arguments, Measurement, Problem, hidden_conditions, is_measurement, true_face


class Built(NamedTuple):
    """This is a problem's body, both as a description and as the `Body` built from it."""

    description: BodyDescription
    """The description has functions in place of names and, once `completed`, of `exact`."""
    body: Body


def build_boundary(shape: Arguments, axisymmetric: bool = False) -> Boundary:
    if shape["shape"] == "file":
        from ..files.shapes.boundaries import Request, read_boundary

        request = Request((), (), shape["decimal"], shape["sheet"], axisymmetric)
        return read_boundary(Path(shape["path"]), request)
    return SHAPES[shape["shape"]](**{key: value for key, value in shape.items() if key != "shape"})


def build_domain(problem: Problem) -> Domain:
    shapes = [problem["outer"], *problem["holes"]]
    outer, *holes = (build_boundary(shape, problem["axisymmetric"]) for shape in shapes)
    return Domain(outer, holes)


def build_equation(problem: Problem) -> Equation:
    if problem["equation"]["kind"] != "laplace":
        return WITH_WAVENUMBER[problem["equation"]["kind"]](problem["equation"]["k"])
    return RINGS if problem["axisymmetric"] else LAPLACE


def equation_name(problem: Problem | Measurement) -> str:
    return "laplace" if is_measurement(problem) else problem["equation"]["kind"]


def placement_of(problem: Problem | Measurement) -> Placement:
    """Return how the sources are placed. A measurement always has them on circles."""
    return "circles" if is_measurement(problem) else problem["sources"]


def columns_per_source(problem: Problem | Measurement) -> int:
    """Return the number of matrix columns per source, which is known before `$k` has a value."""
    return WITH_WAVENUMBER.get(equation_name(problem), LAPLACE).columns


def build_draft(problem: Problem, domain: Domain) -> Built:
    """Build the draft of the body, whose surface has 1 wherever a value is `exact`.

    The description keeps the word `exact`, for `completed` to replace.
    """
    description = with_absolute_tolerances(
        _resolver(problem, domain).resolved_body(checked_body(problem))
    )
    return Built(
        description, build_body(domain, with_ones_for_exact(description), build_equation(problem))
    )


def build_solution(problem: Problem, draft: Body) -> ExactSolution:
    """Return the exact solution: a user's function, a sum of terms, or a forward problem's."""
    written = problem["solution"]
    domain = draft.domain
    if isinstance(written, str):
        return user_function(written, problem["modules"][written], domain)
    if isinstance(written, list):
        return sum_of_terms(written, draft.equation)
    if "face" in written:
        return _with_true_face(written["face"], draft, problem["axisymmetric"])
    entries = checked_conditions(written["conditions"], has_tolerances=False)
    entries = _resolver(problem, domain).entries(entries, CONDITION)
    is_general = [entry.keys().isdisjoint(PART_KEYS) for entry in entries]
    return Forward(closed(draft, build_conditions(entries, domain, draft.equation), is_general))


def _with_true_face(face: list[list[float]] | str, draft: Body, axisymmetric: bool) -> Forward:
    """Return the forward problem on the body whose face of unknown shape is fitted to `face`.

    `face` is a list of (x, y) vertices, or the path of a table of them.
    """
    try:
        if isinstance(face, str):
            face = _read_face(face, axisymmetric)[0]
        drawing = Drawing(draft)
        return WornForward(drawing, drawing.fitted(np.array(face, float)))
    except InputError as error:
        raise KeyedError(("face",), getattr(error, "cause", str(error))) from None


def _read_face(path: str, axisymmetric: bool) -> tuple[list[list[float]], list[str]]:
    """Return the vertices of a true face from their table, and that table's warnings."""
    from ..files.inputs.sensors import Request, read_points

    table = read_points(Path(path), Request(("x", "y"), axisymmetric=axisymmetric))
    return table.points(2).tolist(), table.warnings


def completed(draft: Built, solution: ExactSolution) -> Built:
    """Return the draft with each `exact` replaced by the values of the exact solution."""
    description = with_exact_values(draft.description, draft.body, solution)
    if description == draft.description:
        return draft
    return Built(description, build_body(draft.body.domain, description, draft.body.equation))


def files_warnings(problem: Problem, domain: Domain) -> list[str]:
    """Return the warnings of the files that a problem's conditions, materials and face name."""
    resolver = _resolver(problem, domain)
    resolver.entries([*problem["known"], *problem["materials"], *hidden_conditions(problem)], "")
    face = true_face(problem)
    of_face = _read_face(face, problem["axisymmetric"])[1] if isinstance(face, str) else []
    return [*resolver.warnings, *of_face]


def _resolver(problem: Problem, domain: Domain) -> Resolver:
    return Resolver(domain, problem["axisymmetric"], modules=problem["modules"])
