"""Checks of a problem that need its geometry."""

import numpy as np

from ...errors import InputError, coordinates
from ...geometry.domain import Domain
from ...harmonics import Solution
from ..problem import Spec, build_boundary, build_solution, measured_parts
from .base import ConfigError, under


def check_problem(spec: Spec) -> Domain:
    with under("outer"):
        outer = build_boundary(spec["outer"])
    holes = []
    for index, hole in enumerate(spec["holes"]):
        with under("holes", index):
            holes.append(build_boundary(hole))
    with under("holes"):
        domain = Domain(outer, holes)
    for index, part in enumerate(spec["measured"]):
        if part["boundary"] > len(holes):
            cause = f"there is no boundary {part['boundary']}: the problem has {len(holes)} hole(s)"
            raise ConfigError(("measured", index, "boundary"), cause)
    with under("measured"):
        check_parts(spec, None)
    with under("solution"):
        for index, term in enumerate([] if isinstance(spec["solution"], str) else spec["solution"]):
            with under(index):
                _check_term(term, domain)
        _check_solution(spec, domain)
    return domain


def check_parts(spec: Spec, share: float | None) -> None:
    parts = measured_parts(spec["measured"], share)
    for i, (boundary, start, stop) in enumerate(parts):
        for j, (other, other_start, _) in enumerate(parts):
            if i != j and boundary == other and (other_start - start) % 1 < stop - start - 1e-9:
                when = "" if share is None else f" at a share of {share:g}"
                raise InputError(f"the measured parts {i} and {j} overlap{when}")


def _check_term(term: Spec, domain: Domain) -> None:
    for key in term.keys() & {"at", "direction"}:
        if len(term[key]) != domain.dimension:
            raise ConfigError(
                (key,), f"needs {domain.dimension} numbers, as the domain's points do"
            )
    if not 0 <= term.get("degree", 0) <= 1000:
        raise ConfigError(("degree",), "must lie between 0 and 1000; `dipole` has a pole")
    if "at" in term:
        distance = domain.nearest(np.array([term["at"]], float))[0].distance[0]
        if distance < 1e-4 * domain.radii.min():
            cause = (
                f"the singular point {coordinates(term['at'])} lies in the domain or on its edge"
            )
            raise ConfigError(("at",), cause)


def _check_solution(spec: Spec, domain: Domain) -> None:
    try:
        with np.errstate(all="ignore"):
            imbalance = _imbalance(build_solution(spec, domain), domain)
    except InputError:
        raise
    except Exception as error:  # the user's own code
        raise InputError(f"cannot evaluate the solution: {error!r}") from None
    if isinstance(spec["solution"], str) and imbalance > 0.05:
        raise InputError(
            "the function breaks Green's identity: it is not harmonic, has a singular point "
            "inside the domain, or returns a wrong gradient"
        )


def _imbalance(solution: Solution, domain: Domain) -> float:
    """∮ (v ∂u/∂n − u ∂v/∂n) for v = 1, x, y and z, relative to its terms; 0 if u is harmonic."""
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
    if not np.isfinite([u, flux]).all() or not u.any():
        raise InputError("the solution must be finite on the boundary, and not zero throughout")
    radius = domain.outer.radius
    v = np.column_stack([np.ones(len(u)), (points - domain.outer.centroid) / radius])
    slopes = np.column_stack([np.zeros(len(u)), normals / radius])
    terms = v * flux[:, None] - (u - u.mean())[:, None] * slopes
    scale = weights @ (np.abs(flux) + (np.abs(u - u.mean()) + 1e-9 * np.abs(u)) / radius)
    return float(np.abs(weights @ terms).max() / scale)
