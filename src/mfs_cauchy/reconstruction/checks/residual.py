"""These checks test whether the field meets the body as stated, and whether the data agree."""

import numpy as np
from scipy.special import betainc

from ...arrays import Array
from ...body.body import Body
from ...body.conditions import HIDDEN, SAME_FLUX, SAME_U, Robin
from ...body.space import Space
from ...errors import coordinates
from ...experiment.observations import KINDS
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
_INTERIOR_POINTS = 500
_SMOOTH_FIELDS = 16
_FALSE_ALARM = 1e-4
"""This is the probability that noise alone seems to contradict the conditions, over all frames."""


def unmet_conditions(field: Field) -> list[str]:
    """Warn of each condition whose residual would shift the potential noticeably."""
    body = field.experiment.body
    if not body.is_constrained:
        return []
    accuracy = field.solutions[0].space.accuracy
    errors = np.max([_residuals(solution) for solution in field.solutions], axis=0)
    sample = body.nodes.points[:: len(body.nodes.points) // 200]
    u = np.vstack(
        [own.means(field.functionals_at(sample), at_hand=True) for own in field.solutions]
    )
    span = np.ptp(u, axis=1).max() + 1e-6 * np.abs(u).max()
    noise = field.noise["u"][~np.isnan(field.noise["u"])]
    limit = np.clip(np.median(noise) if len(noise) else span, _NEGLIGIBLE * span, _TOLERATED * span)
    warnings = []
    subjects = {
        i: f"the known condition ({condition.wording})"
        for i, condition in enumerate(body.conditions)
    }
    subjects |= {SAME_U: "continuity of u", SAME_FLUX: "continuity of the flux"}
    for label, subject in subjects.items():
        own = np.where(accuracy.labels == label, errors, 0)
        if own.max() > limit:
            warnings.append(
                f"{subject} is not met near "
                f"{coordinates(accuracy.places[own.argmax()], 4)}: its residual amounts to "
                f"{own.max():.2g} in u, which the band leaves out. The sources cannot resolve a "
                "sharp edge, a narrow slot or a change of condition there"
            )
    return warnings


def _residuals(solution: Solution) -> Array:
    """Return the conditions' largest residual over the frames, in each region of `Accuracy`."""
    space = solution.space
    functionals = solution.space.accuracy.functionals
    beyond_mean = solution.means(functionals, at_hand=True) - functionals[solution.mean][0].T
    return np.asarray(
        np.abs(beyond_mean + functionals.of(space.particular).T - space.accuracy.targets).max(0)
    )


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
    u = np.vstack([solution.estimate.u(points) for solution in field.solutions])
    materials = body.materials.index_at(points)
    tables = [
        (f"the conductivity ({owner.wording})", owner.conductivity, materials == index)
        for index, owner in enumerate(body.materials.each)
    ]
    tables += [
        (f"{key} ({owner.wording})", table, labels == index)
        for index, owner in enumerate(body.conditions)
        for key, table in owner.tables.items()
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
    residuals, noise = (
        np.atleast_2d(np.concatenate([by_kind[kind] for kind in KINDS], axis=-1))
        for by_kind in (field.residuals, field.noise)
    )
    residuals[np.atleast_2d(np.concatenate([field.suspect[k] for k in KINDS], axis=-1))] = np.nan
    frame = np.nanmax(np.abs(np.nan_to_num(residuals)) / np.fmax(noise, 1e-300), axis=1).argmax()
    used = ~np.isnan(residuals[frame]) & experiment.observations.thinned(1000)
    shells = Shells(Space(Body(body.domain, (), body.equation)))
    bases = [shells.space.intercept, *shells.outer(1.6), *shells.inner(0.8)]
    matrix = np.hstack([experiment.observations.select(used).data_of(basis) for basis in bases])
    count = min(used.sum() // 3, _SMOOTH_FIELDS)
    patterns = np.linalg.svd(matrix / noise[frame, used, None], full_matrices=False)[0][:, :count]
    scaled = (residuals / noise)[frame, used]
    explained = np.sum((scaled @ patterns) ** 2) / (scaled @ scaled + 1e-300)
    chance = betainc((used.sum() - count) / 2, count / 2, max(1 - explained, 0))
    if chance > _FALSE_ALARM / len(residuals) or np.mean(scaled**2) < 0.1 or explained < 0.3:
        return []
    return [
        f"the data contradict the known conditions: a smooth field that breaks them explains "
        f"{explained:.0%} of the squared residuals. Check each condition, the conductivity and "
        "the sensors' depths; the band assumes that all are right"
    ]
