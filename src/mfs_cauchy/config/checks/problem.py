"""This module runs the checks that need a problem's geometry, for all values of its variables.

`config/check.py` calls `check_problem` for a problem without variables, and `checked_cells` for
each study's problem. A template is a problem that may still have variables, which are values
written `$name`. A cell gives each a value from the study's axis of that name.

A known condition may have the value `exact`, which stands for the exact solution's values. The
draft of a body has 1 in their place, and `with_exact_conditions` puts them in once the solution is
built. A fault is a `KeyedError` with its config key, and `with under(*key)` prefixes that key.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from math import prod
from typing import Any

import numpy as np
from pydantic import ValidationError

from ...body.body import Body
from ...body.description import MATERIAL, Entry
from ...body.exact import ExactValues
from ...body.placeholders import is_exact, is_file_name, is_percentage, is_quantity
from ...body.quantities import FLUX, GRADIENT
from ...equations.solutions import ExactSolution
from ...errors import InputError, Key, KeyedError, PartError, suggestion
from ...geometry.domain import Domain
from ..build import build_boundary, build_draft, with_exact_conditions
from ..locate import from_pydantic
from ..models import problems
from ..models.base import under
from ..names import AXES, cells, describe
from ..records import Axes, Cell, Measurement, Problem, hidden_conditions, is_forward, true_face
from ..variables import BODY_KEYS, at_cell, variables
from .sensors import check_sensors
from .solution import checked_solution

MAX_COMBINATIONS = 10_000
_MAX_RESIDUAL = 1e-6
"""The exact solution may miss a known condition by this share of its scale."""
Bodies = list[tuple[Cell, Body]]
"""This lists combinations of the variables' values, each with its body."""


def checked_cells(template: Problem, axes: Axes) -> Bodies:
    """Check a problem at every combination of its variables' values, and return the bodies."""
    bodies = []
    for cell in combinations(template, axes):
        with at_values(cell):
            problem = at_cell(template, cell)
            _check_ranges(problem)
            bodies.append((cell, check_problem(problem)))
    return bodies


def combinations(template: Problem | Measurement, axes: Axes) -> list[Cell]:
    """Return every combination of values of the `$name` variables that the template uses."""
    places = variables(template)
    for name, key in places.items():
        if name not in axes:
            others = [axis for axis in axes if axis not in AXES]
            hint = f"; {suggestion(name, others)}" if others else ""
            raise KeyedError(key, f"${name} is undefined: the study's grid has no such axis{hint}")
    count = prod(len(axes[name]) for name in places)
    if count > MAX_COMBINATIONS:
        raise InputError(
            f"{count:,} combinations of its variables are past the limit of {MAX_COMBINATIONS:,}"
        )
    return [cell for _, cell in cells(axes, list(places))]


@contextmanager
def at_values(cell: Cell) -> Iterator[None]:
    """Add the variables' values to the message of any `InputError` that is raised in the block."""
    try:
        yield
    except InputError as error:
        where = f" (at {describe(cell)})" if cell else ""
        raise KeyedError(getattr(error, "key", ()), f"{error}{where}") from None


@contextmanager
def by_entry(key: str = "known") -> Iterator[None]:
    """Give a `PartError` that is raised in the block the config key of its entry.

    The entry is a material, or else a condition in the list under `key`.
    """
    try:
        yield
    except PartError as error:
        list_key = "materials" if error.what == MATERIAL else key
        raise KeyedError((list_key, error.index, *error.within), error.cause) from None


def _check_ranges(problem: Problem) -> None:
    """Validate the problem again, as its model could not check the values of its variables."""
    written = {key: value for key, value in problem.items() if key in problems.Problem.model_fields}
    try:
        problems.Problem.model_validate(written)
    except ValidationError as error:
        raise from_pydantic(error, written) from None


def check_problem(problem: Problem) -> Body:
    """Check a problem whose variables all have values, and return the draft of its body."""
    shapes = [problem["outer"], *problem["holes"]]
    domain = _domain(json.dumps(shapes), problem["axisymmetric"], problem["digest"])
    _check_equation(problem)
    for key, value in problem.items():
        if key in (*BODY_KEYS, "measured", "solution"):
            _refuse_units(value, key)
    if is_forward(problem):
        _refuse_exact(problem["known"], "known")
        _refuse_exact(hidden_conditions(problem), "solution", "conditions")
    with by_entry():
        draft = build_draft(problem, domain)
    # A face of unknown shape is a worn part of the boundary, and the true face is where it lies.
    if bool(draft.body.unknown_shape) != bool(true_face(problem)):
        cause = (
            "a true `face` here goes with a part of `known` that has `shape: unknown`; give both"
        )
        raise KeyedError(("solution",), cause)
    check_sensors(problem, draft.body)
    with under("solution"), by_entry("conditions"):
        solution = checked_solution(problem, draft.body)
    if not is_forward(problem):
        with by_entry():
            _check_known(with_exact_conditions(draft, solution).body, solution)
    return draft.body


@lru_cache(maxsize=64)
def _domain(shapes: str, axisymmetric: bool, digest: str) -> Domain:
    """Build the domain from the JSON list of its shapes, of which the outer one is first.

    `digest` is that of the problem's files. It is an argument so that the cache notices an edit.
    """
    boundaries = []
    for index, shape in enumerate(json.loads(shapes)):
        key: Key = ("outer",) if index == 0 else ("holes", index - 1)
        with under(*key):
            boundaries.append(build_boundary(shape, axisymmetric))
    with under("holes"):
        return Domain(boundaries[0], boundaries[1:])


def _check_equation(problem: Problem) -> None:
    """Refuse the keys that need Laplace's equation, if the problem has another equation."""
    if problem["equation"]["kind"] == "laplace":
        return
    if problem["known"]:
        cause = "known conditions are for Laplace's equation; measure these parts instead"
        raise KeyedError(("known",), cause)
    needs_laplace = {
        key: bool(value) for key, value in problem.items() if key in ("axisymmetric", *BODY_KEYS)
    }
    # A constant conductivity suits any equation, but a table against u does not.
    needs_laplace["conductivity"] = isinstance(problem["conductivity"], dict)
    needs_laplace["solution"] = is_forward(problem)
    for key, is_refused in needs_laplace.items():
        if is_refused:
            raise KeyedError((key,), "such a body is for Laplace's equation")


def _refuse_units(node: Any, *key: str | int) -> None:
    """Refuse a quantity with a unit anywhere within `node`, which stands at `key`."""
    has_unit = is_quantity(node) and not is_percentage(node) and not is_file_name(node)
    if has_unit and key[-1] != "sheet":
        raise KeyedError(
            key, "a problem has no units of its own, so write numbers that fit together"
        )
    if isinstance(node, dict | list):
        children = node.items() if isinstance(node, dict) else enumerate(node)
        for step, child in children:
            _refuse_units(child, *key, step)


def _refuse_exact(entries: list[Entry], *key: str) -> None:
    """Refuse the value `exact` in a forward problem's conditions, which are listed at `key`."""
    for index, entry in enumerate(entries):
        if any(map(is_exact, entry.values())):
            cause = "the solution comes from the conditions, so none of them can be `exact`"
            raise KeyedError((*key, index), cause)


def _check_known(body: Body, solution: ExactSolution) -> None:
    """Refuse a known boundary condition that the exact solution does not satisfy.

    The value that the condition states is compared, at the nodes of the boundary quadrature that it
    covers, with the value that the exact solution implies:

        max |exact − stated| ≤ 1e-6 · scale.

    With G the largest component of ∇u on the boundary, the scale is G for a normal derivative and
    k·G for a heat flux, where k is the conductivity. Otherwise it is max(|u|, |exact|).
    """
    for index, condition in body.known.items():
        nodes = body.nodes.select(condition.covers(body.nodes))
        exact = ExactValues(condition, body, solution).on_nodes(nodes)
        u, gradient = solution(body.nodes.points)
        G = np.abs(gradient).max()
        k = body.materials.each[0].nominal  # a body with a formula has one material
        dimension = condition.dimensions[condition.key]
        if dimension == GRADIENT:
            scale = G
        elif dimension == FLUX:
            scale = k * G
        else:
            scale = max(np.abs(u).max(), np.abs(exact).max())
        residual = np.abs(exact - condition.values(nodes)).max()
        if residual > _MAX_RESIDUAL * scale:
            cause = f"the exact solution misses this condition by {residual:.3g}"
            raise PartError(index, f"{cause}; write `exact` in place of the number")
