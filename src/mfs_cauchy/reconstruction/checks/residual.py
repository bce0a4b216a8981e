"""These checks test whether the field meets the body as stated, and whether the data agree.

`reconstruct.solve` runs each on the finished field, and each returns a list of warnings.

The known conditions, and continuity across interfaces, are imposed by collocation and so hold only
approximately. A space's `accuracy` averages their residuals over some regions of the boundary, in
units of u. A *table* gives a conductivity or a heat transfer coefficient h at some values of u, its
knots.
"""

import numpy as np
from scipy.special import betainc

from ...arrays import Array
from ...body.body import Body
from ...body.conditions import HIDDEN, SAME_FLUX, SAME_U, Robin
from ...body.space import Space
from ...errors import coordinates
from ...experiment.observations import KINDS, Observations
from ...geometry.filling import fill
from ..field import Field
from ..shells import Shells
from ..solution import Solution

_TOLERATED = 0.01
"""A condition's residual may be this share of the range of u, or the sensors' noise if less."""
_NEGLIGIBLE = 2e-3
"""A residual below this share of the range of u gets no warning, however low the noise."""
_BEYOND = 0.002
"""u may leave a table by this share of the table's range without a warning."""
_BOUNDARY_POINTS = 200
"""The range of u is taken at about this many points of the boundary."""
_INTERIOR_POINTS = 500
"""Where heat is generated, the extremes of u are also sought at this many points inside."""
_SMOOTH_FIELDS = 16
"""At most this many smooth fields may explain the residuals."""
_OUTER_DISTANCE = 1.6
"""Those fields have sources this many radii outside the domain."""
_INNER_DEPTH = 0.8
"""They also have sources at this share of each hole's depth."""
_MOST_ROWS = 1000
"""The readings of each kind are thinned to this many for that test, in 2D."""
_LEAST_MEAN_SQUARE = 0.1
"""A contradiction needs at least this mean square of residual / noise."""
_LEAST_EXPLAINED = 0.3
"""It also needs the smooth fields to explain this share of the squared residuals."""
_FALSE_ALARM = 1e-4
"""This is the probability that noise alone seems to contradict the conditions, over all frames."""


def unmet_conditions(field: Field) -> list[str]:
    """Warn of each condition whose residual would shift the potential noticeably."""
    body = field.experiment.body
    if not body.is_constrained:
        return []
    accuracy = field.solutions[0].space.accuracy
    errors = np.max([_residuals(solution) for solution in field.solutions], axis=0)
    limit = _tolerated_residual(field)
    warnings = []
    subjects = {
        i: f"the known condition ({condition.wording})"
        for i, condition in enumerate(body.conditions)
    }
    subjects |= {SAME_U: "continuity of u", SAME_FLUX: "continuity of the flux"}
    for label, subject in subjects.items():
        in_regions = np.where(accuracy.labels == label, errors, 0)
        if in_regions.max() > limit:
            place = coordinates(accuracy.places[in_regions.argmax()], 4)
            warnings.append(
                f"{subject} is not met near {place}: its residual amounts to "
                f"{in_regions.max():.2g} in u, which the band leaves out. The sources cannot "
                "resolve a sharp edge, a narrow slot or a change of condition there"
            )
    return warnings


def _tolerated_residual(field: Field) -> float:
    """Return the sensors' median noise in u, kept between two shares of the range of u."""
    nodes = field.experiment.body.nodes
    points = nodes.points[:: len(nodes.points) // _BOUNDARY_POINTS]
    by_solution = [
        solution.means(field.functionals_at(points), without_refitting=True)
        for solution in field.solutions
    ]
    u = np.vstack(by_solution)
    span = np.ptp(u, axis=1).max() + 1e-6 * np.abs(u).max()
    noise = field.noise["u"][~np.isnan(field.noise["u"])]
    typical_noise = np.median(noise) if len(noise) else span
    return float(np.clip(typical_noise, _NEGLIGIBLE * span, _TOLERATED * span))


def _residuals(solution: Solution) -> Array:
    """Return the conditions' largest residual over the frames, in each region of the boundary."""
    space = solution.space
    functionals = space.accuracy.functionals
    # The targets are those of the space's particular solution, so it replaces the solution's.
    total = solution.means(functionals, without_refitting=True)
    particular, _ = functionals[solution.particular]
    homogeneous = total - particular.T
    residuals = homogeneous + functionals.of(space.particular).T - space.accuracy.targets
    return np.asarray(np.abs(residuals).max(axis=0))


def beyond_tables(field: Field) -> list[str]:
    """Warn of each table that u leaves.

    The extremes of u lie on the materials' boundaries, unless heat is generated.
    """
    body = field.body
    space = field.solutions[0].space
    if not body.is_nonlinear:
        return []
    nodes = space.collocation.finer if body.is_constrained else body.nodes
    nodes = nodes.select(np.arange(len(nodes.points)) % 5 == 0)
    points = nodes.points
    labels = body.labels(nodes)
    if body.materials.heat_sources:
        inside = fill(body.domain, _INTERIOR_POINTS)
        points = np.vstack([points, inside])
        labels = np.append(labels, np.full(len(inside), HIDDEN))
    u = np.vstack([solution.linearization_point.u(points) for solution in field.solutions])
    material_at = body.materials.index_at(points)
    # Each table is listed with its name, and the mask of the points where it applies.
    tables = [
        (f"the conductivity ({material.wording})", material.conductivity, material_at == index)
        for index, material in enumerate(body.materials.each)
    ]
    tables += [
        (f"{key} ({condition.wording})", table, labels == index)
        for index, condition in enumerate(body.conditions)
        for key, table in condition.tables.items()
    ]
    warnings = []
    for name, (knots, _), there in tables:
        if len(knots) > 1 and there.any():
            low = u[:, there].min()
            high = u[:, there].max()
            margin = _BEYOND * np.ptp(knots)
            if low < knots[0] - margin or high > knots[-1] + margin:
                warnings.append(
                    f"u runs from {low:.4g} to {high:.4g} where the table of {name} applies, which "
                    f"covers only {knots[0]:g} to {knots[-1]:g}; beyond that it is held constant"
                )
    return warnings


def shared_heat_source(field: Field) -> list[str]:
    """Warn if the body's heat source may have been meant for the rest of it alone, as its k is."""
    materials = field.body.materials
    # The last material is the rest of the body, outside those that the user lists.
    rest = materials.heat_sources.get(len(materials.each) - 1)
    if rest is None or len(rest.materials) == 1:
        return []
    return [
        "the body's heat source is taken to fill its listed materials too, and not only the rest; "
        "give each of them its own heat_source, which may be 0, to say what it has"
    ]


def ambiguous_convection(field: Field) -> list[str]:
    """Warn where h · (u − ambient) falls as u rises, as it does past a boiling crisis."""
    body = field.body
    warnings = []
    for condition in body.conditions:
        if isinstance(condition, Robin) and condition.tables:
            h = condition.tables["h"]
            ambient = condition.values(body.nodes.select(condition.covers(body.nodes)))
            u = np.linspace(h.knots[0], h.knots[-1], 1000)
            falling = np.diff(h(u) * (u - ambient.mean())) < 0
            if falling.any():
                warnings.append(
                    f"under the condition ({condition.wording}), less heat leaves as u rises past "
                    f"{u[falling.argmax()]:.4g}, so quite different fields may fit the data; this "
                    "is one of them, and the band leaves the others out. Cut the table to the "
                    "regime that holds"
                )
    return warnings


def contradicted_conditions(field: Field) -> list[str]:
    """Warn if the residuals are those of a smooth field that only the known conditions forbid.

    Of n independent Gaussian residuals, the share of their squares that k fixed patterns explain
    has the distribution Beta(k/2, (n − k)/2). The patterns are the data of up to 16 smooth fields
    that ignore the conditions, and the frame is that with the largest residual.
    """
    experiment = field.experiment
    body = field.experiment.body
    if not body.known:
        return []
    residuals = _all_rows(field.residuals)
    noise = _all_rows(field.noise)
    residuals[_all_rows(field.suspect)] = np.nan
    sizes = np.abs(np.nan_to_num(residuals)) / np.fmax(noise, 1e-300)
    frame = np.nanmax(sizes, axis=1).argmax()
    used = ~np.isnan(residuals[frame]) & experiment.observations.thinned(_MOST_ROWS)
    z = (residuals / noise)[frame, used]

    n = used.sum()
    k = min(n // 3, _SMOOTH_FIELDS)
    matrix = _smooth_data(body, experiment.observations.select(used))
    U, _, _ = np.linalg.svd(matrix / noise[frame, used, None], full_matrices=False)
    patterns = U[:, :k]
    explained = np.sum((z @ patterns) ** 2) / (z @ z + 1e-300)
    p_value = betainc((n - k) / 2, k / 2, max(1 - explained, 0))
    could_be_chance = p_value > _FALSE_ALARM / len(residuals)
    if could_be_chance or np.mean(z**2) < _LEAST_MEAN_SQUARE or explained < _LEAST_EXPLAINED:
        return []
    return [
        f"the data contradict the known conditions: a smooth field that breaks them explains "
        f"{explained:.0%} of the squared residuals. Check each condition, the conductivity and "
        "the sensors' depths; the band assumes that all are right"
    ]


def _all_rows(by_kind: dict[str, Array]) -> Array:
    """Join a field's arrays for u and for dudn into a new one of the shape (frames, rows)."""
    return np.atleast_2d(np.concatenate([by_kind[kind] for kind in KINDS], axis=-1))


def _smooth_data(body: Body, observations: Observations) -> Array:
    """Return the (rows, functions) data of a constant and of far sources, with no conditions."""
    shells = Shells(Space(Body(body.domain, (), body.equation)))
    bases = [shells.space.intercept, *shells.outer(_OUTER_DISTANCE), *shells.inner(_INNER_DEPTH)]
    return np.hstack([observations.data_of(basis) for basis in bases])
