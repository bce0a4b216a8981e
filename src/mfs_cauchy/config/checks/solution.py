"""This module checks that a problem's exact solution u solves Δu + c·u = 0 in its domain.

Here c is 0 for Laplace's equation, k² for the Helmholtz equation and −k² for the modified one.
Built-in terms are checked by their arguments. A user's function, less the particular solution of
any heat source, is checked inside the domain by central differences in d dimensions,

    Δₕu(p) = Σₑ (u(p + h·e) − u(p)) / h²,    e = ±e₁, …, ±e_d,

and on the boundary by Green's second identity,

    ∮ (v ∂u/∂n − u ∂v/∂n) ds = 0,

in which v is any other solution.

`checks/problem.py` calls `checked_solution` for each problem. An `ExactSolution` is a function from
(n, d) points to u, of shape (n,), and ∇u, of shape (n, d).
"""

import numpy as np

from ...arrays import Array
from ...body.body import Body
from ...body.functions import Functionals
from ...body.heat_sources import paraboloids
from ...equations.solutions import TERMS, ExactSolution, follows_equation
from ...errors import InputError, KeyedError, coordinates
from ...geometry.domain import Domain
from ...geometry.filling import fill
from ..build import build_equation, build_solution
from ..models.base import under
from ..records import Arguments, Problem

_FORMULAS = {"laplace": "Δu = 0", "helmholtz": "Δu + k²u = 0", "modified_helmholtz": "Δu − k²u = 0"}
_STRAY_SHARE = 0.05
"""This share of the test points may fail, since finite differences can mislead by chance."""
_TEST_POINTS = 200
"""The solution is tested at this many points of each boundary, and about as many inside."""
_MAX_DEGREE = 1000
_MIN_CLEARANCE = 1e-4
"""A singular point must lie outside the domain by this share of the least boundary's radius."""

_STEP_PER_RADIUS = 0.005
"""The step h is at most this share of the outer boundary's radius."""
_STEP_PHASE = 0.015
"""√|c|·h is at most this, so that the step resolves a wave."""
_STEPS_TO_BOUNDARY = 8
"""At least this many steps fit between a test point and the boundary."""
_TRUNCATION_MARGIN = 30
"""The truncation error of Δₕu is taken to be at most this many times |Δₕu − Δ₂ₕu|."""
_ROUNDING = 1e-13
"""The rounding error of a sum of values of u is taken to be at most this share of max |u|."""
_NEGLIGIBLE_SHARE = 1e-4
"""A residual does not matter if it moves u by less than this share of its range."""

_QUADRATURE_NODES = 4000
"""Green's identity is integrated with this many nodes on each boundary."""
_MAX_GREEN_RESIDUAL = 0.05
"""The integral in Green's identity must be below this share of the size of its terms."""
_SIZE_FLOOR = 1e-9
"""That size includes this share of |u|, so that it is not 0 for a constant u."""


def checked_solution(problem: Problem, body: Body) -> ExactSolution:
    """Build the problem's exact solution, check it and return it.

    A forward problem is set up but not solved here, which would take seconds for each cell.
    """
    written = problem["solution"]
    if isinstance(written, dict):  # a forward problem
        return build_solution(problem, body)
    _check_formula_applies(problem, body)
    if not isinstance(written, str):  # a sum of built-in terms
        for index, term in enumerate(written):
            with under(index):
                _check_term(term, problem["equation"]["kind"], body.domain)
    try:
        with np.errstate(all="ignore"):
            solution = build_solution(problem, body)
            _check_boundary_values(solution, body.domain)
            if isinstance(written, str):  # a user's module:function
                _check_function(_homogeneous_part(solution, body), problem, body.domain)
    except InputError:
        raise
    except Exception as error:  # the user's code may raise anything
        raise InputError(f"cannot evaluate the solution: {error!r}") from None
    return solution


def _check_formula_applies(problem: Problem, body: Body) -> None:
    """Refuse terms or a user's function as the solution in a body that needs a forward problem."""
    materials = body.materials
    if problem["axisymmetric"] or materials.regions or not materials.is_linear:
        raise InputError(
            "a formula is taken for a plane body or a solid of one constant conductivity; give "
            "this one its truth as {conditions: [...]}"
        )
    if materials.heat_sources and not isinstance(problem["solution"], str):
        raise InputError(
            "these terms are harmonic, and so have no heat source; give the truth as "
            "{conditions: [...]}, or as a module:function with k Δu = −heat_source"
        )


def _check_boundary_values(solution: ExactSolution, domain: Domain) -> None:
    """Refuse a solution that is not finite on the boundary, or is zero on all of it."""
    boundaries = range(len(domain.boundaries))
    points = np.vstack([domain.sample(index, _TEST_POINTS).points for index in boundaries])
    u, gradient = solution(points)
    if not (np.isfinite(u).all() and np.isfinite(gradient).all() and u.any()):
        raise InputError("the solution must be finite on the boundary, and not zero throughout")


def _homogeneous_part(solution: ExactSolution, body: Body) -> ExactSolution:
    """Return u − u_p, which must be harmonic, for a particular solution u_p of the heat source.

    u_p is a paraboloid with k Δu_p = −heat_source, where k is the conductivity.
    """
    if not body.materials.heat_sources:
        return solution
    particular = paraboloids(body).particular_solution(body.materials)

    def homogeneous(points: Array) -> tuple[Array, Array]:
        u, gradient = solution(points)
        # This (d·n, 1) column has ∂u_p/∂x at all the points, then ∂u_p/∂y, and so on.
        derivatives = Functionals.of_gradients(points).of(particular)
        gradient_p = derivatives.reshape(-1, len(points)).T
        u_p = Functionals.at(points).of(particular)[:, 0]
        return u - u_p, gradient - gradient_p

    return homogeneous


def _check_term(term: Arguments, equation: str, domain: Domain) -> None:
    """Refuse a built-in term unless it solves the equation throughout the domain."""
    if equation != "laplace" and not follows_equation(term["term"]):
        others = ", ".join(filter(follows_equation, TERMS))
        cause = f"{term['term']} is harmonic, and does not solve {_FORMULAS[equation]}"
        raise KeyedError(("term",), f"{cause}; use {others} or module:function")
    for key in sorted(term.keys() & {"at", "direction"}):
        if len(term[key]) != domain.dimension:
            raise KeyedError((key,), f"needs {domain.dimension} numbers, as the domain's points do")
    if term["term"] == "plane_wave" and equation == "laplace":
        cause = "a plane wave needs an `equation` such as {kind: helmholtz, k: 2}"
        raise KeyedError(("term",), cause)
    if term["term"] == "plane_wave" and not any(term["direction"]):
        raise KeyedError(("direction",), "a direction cannot be zero")
    if not 0 <= term.get("degree", 0) <= _MAX_DEGREE:
        raise KeyedError(("degree",), f"must lie between 0 and {_MAX_DEGREE}; `dipole` has a pole")
    if "at" in term:
        nearest, _ = domain.nearest(np.array([term["at"]], float))
        distance = nearest.distance[0]  # negative inside the domain
        if distance < _MIN_CLEARANCE * domain.radii.min():
            cause = (
                f"the singular point {coordinates(term['at'])} lies in the domain or on its edge"
            )
            raise KeyedError(("at",), cause)


def _check_function(solution: ExactSolution, problem: Problem, domain: Domain) -> None:
    """Refuse a user's function unless it solves Δu + c·u = 0 throughout the domain.

    Finite differences at interior points reveal a wrong equation. Green's identity on the boundary
    reveals a singularity or a jump between those points, or a wrong gradient.
    """
    c = build_equation(problem).c
    kind = problem["equation"]["kind"]
    points = fill(domain, _TEST_POINTS)
    u, _ = solution(points)
    undefined = ~np.isfinite(u)
    if undefined.any():
        raise InputError(f"the function is not finite at {coordinates(points[undefined][0], 4)}")
    laplacian, is_violated = _violations(solution, points, domain, c)
    if is_violated.mean() > _STRAY_SHARE:
        worst = np.where(is_violated, np.abs(laplacian + c * u), 0).argmax()
        place = coordinates(points[worst], 4)
        if any(entry.get("heat_source") for entry in [problem, *problem["materials"]]):
            raise InputError(
                f"the function does not solve k Δu = −heat_source: at {place}, Δu is off by "
                f"{laplacian[worst]:.4g}"
            )
        fault = "is not harmonic" if kind == "laplace" else f"does not solve {_FORMULAS[kind]}"
        expected = 0 - c * u[worst]  # a bare minus sign could print as -0
        raise InputError(
            f"the function {fault}: at {place}, u = {u[worst]:.4g} and "
            f"Δu = {laplacian[worst]:.4g}, not {expected:.4g}"
        )
    if not _green_residual(solution, domain, c) < _MAX_GREEN_RESIDUAL:  # NaN fails too
        raise InputError(
            "the function breaks Green's identity: it has a singular point or a jump inside the "
            "domain, or returns a wrong gradient"
        )


def _violations(
    solution: ExactSolution, points: Array, domain: Domain, c: float
) -> tuple[Array, Array]:
    """Return Δₕu at (n, d) points, and a mask of those at which Δu + c·u is clearly not 0.

    Both have the shape (n,). With L the outer boundary's radius, the mask is true where

        |Δₕu + c·u| > 30 |Δₕu − Δ₂ₕu| + 1e-13 max |u| / h² + 1e-4 (max u − min u) / L².

    The three terms allow for truncation, for rounding, and for a residual too small to matter.
    """
    L = domain.outer.radius
    u, _ = solution(points)
    h = _steps(points, domain, c)
    laplacian = _discrete_laplacian(solution, points, u, h)
    coarse_laplacian = _discrete_laplacian(solution, points, u, 2 * h)
    truncation = _TRUNCATION_MARGIN * np.abs(laplacian - coarse_laplacian)
    rounding = _ROUNDING * np.abs(u).max() / h**2
    negligible = _NEGLIGIBLE_SHARE * np.ptp(u) / L**2
    return laplacian, np.abs(laplacian + c * u) > truncation + rounding + negligible


def _steps(points: Array, domain: Domain, c: float) -> Array:
    """Return the (n,) steps h at (n, d) interior points, which keep each stencil in the domain."""
    longest_for_wave = _STEP_PHASE / np.sqrt(abs(c)) if c else np.inf
    longest = min(_STEP_PER_RADIUS * domain.outer.radius, longest_for_wave)
    nearest, _ = domain.nearest(points)
    depth = -nearest.distance
    return np.minimum(depth / _STEPS_TO_BOUNDARY, longest)


def _discrete_laplacian(solution: ExactSolution, points: Array, u: Array, h: Array) -> Array:
    """Return Δₕu = Σₑ (u(p + h·e) − u(p)) / h² at (n, d) points p. It, `u` and `h` are (n,)."""
    identity = np.eye(points.shape[1])
    differences = []
    for e in np.vstack([identity, -identity]):
        shifted_u, _ = solution(points + np.outer(h, e))
        differences.append(shifted_u - u)
    return np.sum(differences, axis=0) / h**2


def _green_residual(solution: ExactSolution, domain: Domain, c: float) -> float:
    """Return the largest relative residual of Green's second identity over 2d test functions v.

    With L the outer boundary's radius, the residual for one v is

        |∮ (v ∂u/∂n − u ∂v/∂n) ds| / ∮ (|∂u/∂n| max |v| + |u| (max |∂v/∂n| + 1/L)) ds.

    It is 0, up to the error of the quadrature, if u solves Δu + c·u = 0.
    """
    points, normals, ds = _boundary_quadrature(domain)
    u, gradient = solution(points)
    dudn = np.sum(gradient * normals, axis=1)
    L = domain.outer.radius
    # A constant solves Laplace's equation, and a large one must not hide a fault in the rest.
    centred_u = u if c else u - u.mean()
    v, dvdn = _test_functions(points - domain.outer.centroid, normals, c, L)

    integrand = v * dudn[:, None] - centred_u[:, None] * dvdn
    u_size = np.abs(centred_u) + _SIZE_FLOOR * np.abs(u)
    size = np.outer(np.abs(dudn), np.abs(v).max(axis=0))
    size += np.outer(u_size, np.abs(dvdn).max(axis=0) + 1 / L)
    return float(np.max(np.abs(ds @ integrand) / (ds @ size)))


def _test_functions(x: Array, normals: Array, c: float, L: float) -> tuple[Array, Array]:
    """Return 2d solutions v of Δv + c·v = 0 and their ∂v/∂n, as (n, 2d) arrays at (n, d) points x.

    With κ = √c, which is imaginary if c < 0, each coordinate xᵢ gives two:

        v = cos κxᵢ,            ∂v/∂n = −c nᵢ sin(κxᵢ) / κ,
        v = sin(κxᵢ) / (κL),    ∂v/∂n = nᵢ cos(κxᵢ) / L.

    For Laplace's equation, they are 1 and xᵢ / L.
    """
    kappa = np.emath.sqrt(c)
    cosine = np.cos(kappa * x).real
    sine_over_kappa = (x * np.sinc(kappa * x / np.pi)).real  # this holds at κ = 0 too
    v = np.hstack([cosine, sine_over_kappa / L])
    dvdn = np.hstack([-c * sine_over_kappa * normals, cosine * normals / L])
    return v, dvdn


def _boundary_quadrature(domain: Domain) -> tuple[Array, Array, Array]:
    """Return (n, d) nodes on all the boundaries, their (n, d) normals and their (n,) weights ds.

    On a curve, dsᵢ = ‖pᵢ₊₁ − pᵢ₋₁‖ / 2. On a surface, the nodes share its area equally.
    """
    all_points = []
    all_normals = []
    all_weights = []
    for index, boundary in enumerate(domain.boundaries):
        points, normals = domain.sample(index, _QUADRATURE_NODES)
        if domain.dimension == 2:
            chords = np.roll(points, -1, axis=0) - np.roll(points, 1, axis=0)
            weights = np.linalg.norm(chords, axis=1) / 2
        else:
            weights = np.full(len(points), boundary.measure / len(points))
        all_points.append(points)
        all_normals.append(normals)
        all_weights.append(weights)
    return np.vstack(all_points), np.vstack(all_normals), np.concatenate(all_weights)
