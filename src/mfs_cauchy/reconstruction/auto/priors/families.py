"""A smooth field can meet the known conditions in three ways, which the evidence weighs.

They differ where the hidden part meets a known one, and at its corners: there the flux may be
smooth, or the value, or the field may be smooth across them as a textbook's is.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from ....arrays import Array
from ....body.conditioned import conditioned
from ....body.conditions import HIDDEN
from ....body.functions import Basis, Functionals
from ....body.space import SMOOTH_VALUE, Space
from ...shells import Shells
from .catalogue import OUTER_DISTANCES, Catalogue, catalogue

_LEAST_CENTRES = {2: 150, 3: 300}
"""A lifted shell aims at no fewer sources than this, by dimension."""
_LEAST_SEEN = 0.1
"""A shell is kept if its values at the sensors exceed this share of the reference shell's.

The reference is the roughest shell of the family with a smooth flux.
"""


def families(shells: Shells, sensors: Array) -> list[Catalogue]:
    """Return the catalogue of each family of priors, the first being that of a smooth flux.

    It is the only one if no boundary is partly known and partly hidden.
    """
    flux = catalogue(shells, sensors)
    space = shells.space
    body = shells.space.body
    known = body.nodes.owner[body.labels(body.nodes) != HIDDEN]
    if not np.isin(body.hidden.owner, known).any():
        return [flux]
    of_value = Space(body, space.linearization.estimate, SMOOTH_VALUE, space.collocation)
    held = Shells(of_value, shells.resolution)
    return [
        flux,
        flux._replace(outer=_lifted(shells, of_flux=True)),
        catalogue(held, sensors, _lifted(held, of_flux=False)),
        *_smooth_across(flux, shells, sensors),
    ]


def _lifted(shells: Shells, of_flux: bool) -> list[Basis]:
    """Return shells that lie over the hidden part in a further dimension, and so have no corners.

    With q = 1 + (r/standoff)², a source gives the flux q^(−d/2), and the value ln q in 2D or 1/√q
    in 3D.
    """
    if 0 not in shells.hidden:
        return []
    part = shells.hidden[0]
    dimension = shells.domain.dimension

    def profiles(at: Array, distance: float) -> Array:
        standoff = shells.standoff(0, distance)
        needed = part.sizes.sum() * (2 / standoff) ** (dimension - 1)
        count = max(min(needed, shells.resolving(part)), _LEAST_CENTRES[dimension])
        centres = part.points[:: max(round(len(part.points) / count), 1)]
        q = 1 + cdist(at, centres, "sqeuclidean") / standoff**2
        return q ** (-dimension / 2) if of_flux else np.log(q) if dimension == 2 else q**-0.5

    return [
        shells.scaled(shells.space.with_hidden_data(partial(profiles, distance=distance)), distance)
        for distance in shells.ladder([0], OUTER_DISTANCES)
    ]


def _smooth_across(flux: Catalogue, shells: Shells, sensors: Array) -> Iterator[Catalogue]:
    """Yield the catalogue of free shells constrained to meet the conditions, if any can.

    A near shell may meet them only with a few ripples on the hidden part. Those are not smooth
    fields, and the data cannot bound them, so a shell that the sensors hardly see is left out.
    """
    body = flux.space.body
    intercept = flux.intercept
    outer = []
    distances = () if body.domain.holes or body.materials.regions else OUTER_DISTANCES[:1:-1]
    solved = [conditioned(shells.space, shells.points(0, d, body.nodes)) for d in distances]
    means = [solution.mean for solution in solved if solution.mean]
    for solution in solved if means else ():
        if intercept is flux.intercept and any(
            condition.fixes_level for condition in body.conditions
        ):
            # A constant breaks the conditions, so the level is the smoothest field's leading part.
            values = shells.functionals.of(solution.homogeneous)
            leading = np.linalg.svd(values, full_matrices=False)[2][:1].T
            if not solution.is_accurate(size := np.abs(values @ leading).max(initial=0)):
                continue
            intercept = Basis(
                solution.homogeneous.sources, solution.homogeneous.coefficients @ leading / size
            )
        if solution.is_accurate(
            size := np.sqrt(shells.variances(solution.homogeneous, intercept).sum())
        ):
            outer.append(
                Basis(solution.homogeneous.sources, solution.homogeneous.coefficients / size, 1e-9)
            )
    at_sensors = Functionals.at(sensors[:: -(-len(sensors) // 200)])
    least = _LEAST_SEEN * np.linalg.norm(at_sensors.of(flux.outer[0])) if outer else 0
    outer = [basis for basis in outer if np.linalg.norm(at_sensors.of(basis)) > least]
    if outer:
        # The smoothest particular solution is the best, unless it is wild on the hidden part.
        ranges = np.array([np.ptp(shells.functionals.of(mean), axis=0).max() for mean in means])
        mean = means[np.argmax(ranges <= 2 * ranges.min())]
        yield flux._replace(mean=mean, intercept=intercept, outer=outer[::-1], inner=[], net=[])
