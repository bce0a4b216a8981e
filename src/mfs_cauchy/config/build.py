"""This module builds the domain, the body and the exact solution that a problem describes.

The config's checks and the simulated cases (`sweep/cases/`) call it, with a problem whose `$name`
variables have their values. A known condition may have the value `exact`, which stands for the
exact solution's values, while that solution is itself built on the body. So there are four steps:

1. `build_domain` builds the geometry: the outer boundary and the holes.
2. `build_draft` builds a `Body`, which adds conditions and materials, with 1 for each `exact`.
3. `build_solution` builds the exact solution, a function from points to u and ∇u.
4. `with_exact_conditions` builds the body again, with that solution's values for each `exact`.

A `BodyDescription` holds a body's conditions and materials as plain data.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..body.body import Body
from ..body.build import build_body, build_conditions
from ..body.description import CONDITION, BodyDescription, Entry, checked_body, checked_conditions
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


class BuiltBody(NamedTuple):
    """This holds a problem's body, both as a description and as the `Body` built from it."""

    description: BodyDescription
    """The description has functions in place of names and, once it is complete, of `exact`."""
    body: Body


def build_boundary(shape: Arguments, axisymmetric: bool = False) -> Boundary:
    """Build a boundary from the name and the arguments of a shape, or read it from a file."""
    if shape["shape"] == "file":
        from ..files.shapes.boundaries import Request, read_boundary

        request = Request(
            required=(), decimal=shape["decimal"], sheet=shape["sheet"], axisymmetric=axisymmetric
        )
        return read_boundary(Path(shape["path"]), request)
    shape_class = SHAPES[shape["shape"]]
    arguments = {key: value for key, value in shape.items() if key != "shape"}
    return shape_class(**arguments)


def build_domain(problem: Problem) -> Domain:
    """Build the region inside the problem's outer boundary and outside its holes."""
    outer = build_boundary(problem["outer"], problem["axisymmetric"])
    holes = [build_boundary(shape, problem["axisymmetric"]) for shape in problem["holes"]]
    return Domain(outer, holes)


def build_equation(problem: Problem) -> Equation:
    """Return the problem's equation, which carries its fundamental solution.

    On an axisymmetric body, the sources of Laplace's equation are rings about the axis.
    """
    equation = problem["equation"]
    if equation["kind"] != "laplace":
        equation_class = WITH_WAVENUMBER[equation["kind"]]
        return equation_class(equation["k"])
    return RINGS if problem["axisymmetric"] else LAPLACE


def equation_name(problem: Problem | Measurement) -> str:
    """Return the kind of the equation. A measurement always has Laplace's."""
    return "laplace" if is_measurement(problem) else problem["equation"]["kind"]


def placement_of(problem: Problem | Measurement) -> Placement:
    """Return how the sources are placed. A measurement always has them on circles."""
    return "circles" if is_measurement(problem) else problem["sources"]


def columns_per_source(problem: Problem | Measurement) -> int:
    """Return the number of matrix columns per source, which is known before `$k` has a value."""
    return WITH_WAVENUMBER.get(equation_name(problem), LAPLACE).columns


def build_draft(problem: Problem, domain: Domain) -> BuiltBody:
    """Build a draft of the body, whose conditions have 1 wherever a value is `exact`.

    The description keeps the word `exact`, for `with_exact_conditions` to replace. Its standard
    uncertainties are absolute, even where the problem gives percentages.
    """
    description = _resolver(problem, domain).resolved_body(checked_body(problem))
    description = with_absolute_tolerances(description)
    body = build_body(domain, with_ones_for_exact(description), build_equation(problem))
    return BuiltBody(description, body)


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
    return _with_hidden_conditions(written["conditions"], draft, problem)


def _with_hidden_conditions(entries: list[Entry], draft: Body, problem: Problem) -> Forward:
    """Return the forward problem on the body with these conditions added on its hidden boundary."""
    entries = checked_conditions(entries, has_tolerances=False)
    entries = _resolver(problem, draft.domain).entries(entries, CONDITION)
    # A condition that names no part covers all of the hidden boundary.
    names_no_part = [entry.keys().isdisjoint(PART_KEYS) for entry in entries]
    conditions = build_conditions(entries, draft.domain, draft.equation)
    return Forward(closed(draft, conditions, names_no_part))


def _with_true_face(face: list[list[float]] | str, draft: Body, axisymmetric: bool) -> Forward:
    """Return the forward problem on the body whose face of unknown shape is fitted to `face`.

    `face` is a list of (x, y) vertices, or the path of a table of them.
    """
    try:
        if isinstance(face, str):
            face, _ = _read_face(face, axisymmetric)
        drawing = Drawing(draft)  # the body as it was built, before its face has worn
        return WornForward(drawing, drawing.fitted(np.array(face, float)))
    except InputError as error:
        raise KeyedError(("face",), getattr(error, "cause", str(error))) from None


def _read_face(path: str, axisymmetric: bool) -> tuple[list[list[float]], list[str]]:
    """Return the vertices of a true face from their table, and that table's warnings."""
    from ..files.inputs.sensors import Request, read_points

    table = read_points(Path(path), Request(("x", "y"), axisymmetric=axisymmetric))
    return table.points(2).tolist(), table.warnings


def with_exact_conditions(draft: BuiltBody, solution: ExactSolution) -> BuiltBody:
    """Return the draft with each `exact` replaced by the values of the exact solution."""
    description = with_exact_values(draft.description, draft.body, solution)
    if description == draft.description:
        return draft
    return BuiltBody(description, build_body(draft.body.domain, description, draft.body.equation))


def file_warnings(problem: Problem, domain: Domain) -> list[str]:
    """Return the warnings of the files that a problem's conditions, materials and face name."""
    resolver = _resolver(problem, domain)
    entries = [*problem["known"], *problem["materials"], *hidden_conditions(problem)]
    resolver.entries(entries, "")  # reads the files, and collects their warnings
    warnings = list(resolver.warnings)
    face = true_face(problem)
    if isinstance(face, str):
        _, face_warnings = _read_face(face, problem["axisymmetric"])
        warnings += face_warnings
    return warnings


def _resolver(problem: Problem, domain: Domain) -> Resolver:
    """Return a `Resolver`, which loads the files and the functions that a problem names."""
    return Resolver(domain, problem["axisymmetric"], modules=problem["modules"])
