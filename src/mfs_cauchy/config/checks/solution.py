"""This module checks that a problem's exact solution u solves Δu + c·u = 0 in its domain.

Here c is 0 for Laplace's equation, k² for the Helmholtz equation and −k² for the modified one.
Built-in terms are checked by their arguments. A user's function, less the particular solution of
any heat source, is checked by finite differences inside the domain, and on the boundary by Green's
second identity,

    ∮ (v ∂u/∂n − u ∂v/∂n) ds = 0,

in which v is any other solution.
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


def checked_solution(problem: Problem, body: Body) -> ExactSolution:
    """Build the problem's exact solution, check it and return it.

    A forward problem is set up but not solved here, which would take seconds for each cell.
    """
    written = problem["solution"]
    if isinstance(written, dict):
        return build_solution(problem, body)
    materials = body.materials
    domain = body.domain
    if problem["axisymmetric"] or materials.regions or not materials.is_linear:
        raise InputError(
            "a formula is taken for a plane body or a solid of one constant conductivity; give "
            "this one its truth as {conditions: [...]}"
        )
    if materials.heat_sources and not isinstance(written, str):
        raise InputError(
            "these terms are harmonic, and so have no heat source; give the truth as "
            "{conditions: [...]}, or as a module:function with k Δu = −heat_source"
        )
    for index, term in enumerate([] if isinstance(written, str) else written):
        with under(index):
            _check_term(term, problem["equation"]["kind"], domain)
    try:
        with np.errstate(all="ignore"):
            solution = build_solution(problem, body)
            boundaries = range(len(domain.boundaries))
            u, gradient = solution(np.vstack([domain.sample(i, 200).points for i in boundaries]))
            if not (np.isfinite(u).all() and np.isfinite(gradient).all() and u.any()):
                raise InputError(
                    "the solution must be finite on the boundary, and not zero throughout"
                )
            if isinstance(written, str):
                _check_function(_less_generation(solution, body), problem, domain)
    except InputError:
        raise
    except Exception as error:  # the user's own code
        raise InputError(f"cannot evaluate the solution: {error!r}") from None
    return solution


def _less_generation(solution: ExactSolution, body: Body) -> ExactSolution:
    """Return the solution less the heat source's particular solution. This must be harmonic."""
    if not body.materials.heat_sources:
        return solution
    particular = paraboloids(body).particular_solution(body.materials)

    def rest(points: Array) -> tuple[Array, Array]:
        u, gradient = solution(points)
        slopes = Functionals.of_gradients(points).of(particular).reshape(-1, len(points)).T
        return u - Functionals.at(points).of(particular)[:, 0], gradient - slopes

    return rest


def _check_term(term: Arguments, equation: str, domain: Domain) -> None:
    """Refuse a built-in term unless it solves the equation throughout the domain."""
    if equation != "laplace" and not follows_equation(term["term"]):
        others = ", ".join(filter(follows_equation, TERMS))
        cause = f"{term['term']} is harmonic, and does not solve {_FORMULAS[equation]}"
        raise KeyedError(("term",), f"{cause}; use {others} or module:function")
    for key in term.keys() & {"at", "direction"}:
        if len(term[key]) != domain.dimension:
            raise KeyedError((key,), f"needs {domain.dimension} numbers, as the domain's points do")
    if term["term"] == "plane_wave" and equation == "laplace":
        cause = "a plane wave needs an `equation` such as {kind: helmholtz, k: 2}"
        raise KeyedError(("term",), cause)
    if term["term"] == "plane_wave" and not any(term["direction"]):
        raise KeyedError(("direction",), "a direction cannot be zero")
    if not 0 <= term.get("degree", 0) <= 1000:
        raise KeyedError(("degree",), "must lie between 0 and 1000; `dipole` has a pole")
    if "at" in term:
        distance = domain.nearest(np.array([term["at"]], float))[0].distance[0]
        if distance < 1e-4 * domain.radii.min():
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
    points = fill(domain, 200)
    undefined = ~np.isfinite(u := solution(points)[0])
    if undefined.any():
        raise InputError(f"the function is not finite at {coordinates(points[undefined][0], 4)}")
    laplacian, is_violated = _violations(solution, points, domain, c)
    if is_violated.mean() > _STRAY_SHARE:
        worst = np.where(is_violated, np.abs(laplacian + c * u), 0).argmax()
        if any(entry.get("heat_source") for entry in [problem, *problem["materials"]]):
            place = coordinates(points[worst], 4)
            raise InputError(
                f"the function does not solve k Δu = −heat_source: at {place}, Δu is off by "
                f"{laplacian[worst]:.4g}"
            )
        fault = "is not harmonic" if kind == "laplace" else f"does not solve {_FORMULAS[kind]}"
        raise InputError(
            f"the function {fault}: at {coordinates(points[worst], 4)}, u = {u[worst]:.4g} and "
            f"Δu = {laplacian[worst]:.4g}, not {0 - c * u[worst]:.4g}"
        )
    if not _imbalance(solution, domain, c) < 0.05:
        raise InputError(
            "the function breaks Green's identity: it has a singular point or a jump inside the "
            "domain, or returns a wrong gradient"
        )


def _violations(
    solution: ExactSolution, points: Array, domain: Domain, c: float
) -> tuple[Array, Array]:
    """Return Δu at (n, d) points, and a mask of those at which Δu + c·u is clearly not 0.

    Both have the shape (n,). Δu is the sum of (u(p + h·e) − u(p)) / h² over the 2d signed unit
    vectors e. A residual is clearly not 0 if it exceeds the sum of three allowances: 30 times the
    change in Δu when h is doubled, the rounding error, and enough to move u by 1e-4 of its range.
    """
    size = domain.outer.radius
    u = solution(points)[0]
    longest = min(0.005 * size, 0.015 / np.sqrt(abs(c)) if c else np.inf)
    step = np.minimum(-domain.nearest(points)[0].distance / 8, longest)

    def laplacian(h: Array) -> Array:
        axes = np.vstack([np.eye(domain.dimension), -np.eye(domain.dimension)])
        return np.sum([solution(points + np.outer(h, e))[0] - u for e in axes], axis=0) / h**2

    fine = laplacian(step)
    coarse = laplacian(2 * step)
    rounding = 1e-13 * np.abs(u).max() / step**2
    allowed = 30 * np.abs(fine - coarse) + rounding + 1e-4 * np.ptp(u) / size**2
    return fine, np.abs(fine + c * u) > allowed


def _imbalance(solution: ExactSolution, domain: Domain, c: float) -> float:
    """Return the largest |∮ (v ∂u/∂n − u ∂v/∂n) ds| over test functions v, relative to its terms.

    By Green's second identity, the integral is 0 if u and v solve Δu + c·u = 0. With κ = √c, v is
    cos κx or sin(κx)/κ, and the same in y and z. For Laplace's equation, these are 1 and x.
    """
    samples = [domain.sample(index, 4000) for index in range(len(domain.boundaries))]
    points, normals = (np.vstack(arrays) for arrays in zip(*samples, strict=True))
    weights = np.concatenate(
        [
            np.linalg.norm(np.roll(p, -1, axis=0) - np.roll(p, 1, axis=0), axis=1) / 2
            if domain.dimension == 2
            else np.full(len(p), boundary.measure / len(p))
            for (p, _), boundary in zip(samples, domain.boundaries, strict=True)
        ]
    )
    u, gradient = solution(points)
    flux = np.sum(gradient * normals, axis=1)
    radius = domain.outer.radius
    varying = u if c else u - u.mean()  # an offset that is a solution must not hide a fault
    x = points - domain.outer.centroid
    kappa = np.emath.sqrt(c)
    cosine = np.cos(kappa * x).real
    sine = (x * np.sinc(kappa * x / np.pi)).real
    v = np.hstack([cosine, sine / radius])
    slopes = np.hstack([-c * sine * normals, cosine * normals / radius])
    terms = v * flux[:, None] - varying[:, None] * slopes
    sizes = np.outer(np.abs(flux), np.abs(v).max(axis=0))
    sizes += np.outer(np.abs(varying) + 1e-9 * np.abs(u), np.abs(slopes).max(axis=0) + 1 / radius)
    return float(np.max(np.abs(weights @ terms) / (weights @ sizes)))
