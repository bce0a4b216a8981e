"""This module builds `auto`'s families of priors: the senses in which a field may be smooth.

`reconstruction.solver.Solver` asks for them, and `Auto` weighs them by their marginal likelihood.
Each is a `Catalogue` of a particular solution, an intercept and homogeneous basis functions φⱼ:

    u = particular + c · intercept + Σ wⱼ φⱼ,        with a flat prior on c and a Gaussian one on w.

The φⱼ come from *shells*, which are layers of sources at several distances from the boundary. The
families differ where the hidden part, on which nothing is known, meets a known one, and at its
corners. What is smooth there may be:

1. The flux. A mixed problem (`Space`) gives the φⱼ a shell's Robin data ∂u/∂n + κu on the hidden
   part, with so small a κ that they are nearly Neumann data.
2. The flux again, but with the data of *lifted* shells, which have no corners.
3. The value. The lifted shells' data are nearly Dirichlet data, since κ is large.
4. The field itself, across the corners, as a textbook's solution is. No mixed problem is solved,
   and the sources' weights are confined to the null space of the known conditions.

`Shells` places the sources. Its boundary 0 is the outer one, and its `functionals` give the values
at points all over the boundary.
"""

from functools import partial
from math import ceil

import numpy as np
from scipy.spatial.distance import cdist

from ....arrays import Array
from ....body.conditioned import Conditioned, conditioned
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
_SAMPLED_SENSORS = 200
"""Those values are taken at up to this many sensors."""
_SMOOTH_DISTANCES = OUTER_DISTANCES[2:][::-1]
"""The fourth family tries all but the two nearest shells, from the smoothest on."""
_SMOOTH_TOLERANCE = 1e-9
"""This is the relative accuracy to which that family's data at the sensors are kept."""
_WILD_RANGE = 2
"""A particular solution is wild if its range exceeds the least of any by more than this factor."""


def families(shells: Shells, sensors: Array) -> list[Catalogue]:
    """Return the catalogue of each family, in the module's order, for the (n, d) sensors.

    The first is the only one if no boundary is partly known and partly hidden.
    """
    flux = catalogue(shells, sensors)
    space = shells.space
    body = space.body
    is_known = body.labels(body.nodes) != HIDDEN
    boundaries_with_conditions = body.nodes.owner[is_known]
    if not np.isin(body.hidden.owner, boundaries_with_conditions).any():
        return [flux]
    value_space = Space(body, space.linearization.estimate, SMOOTH_VALUE, space.collocation)
    value_shells = Shells(value_space, shells.resolution)
    lifted_flux = flux._replace(outer=_lifted(shells, of_flux=True))
    lifted_value = catalogue(value_shells, sensors, _lifted(value_shells, of_flux=False))
    catalogues = [flux, lifted_flux, lifted_value]
    across = _smooth_across(flux, shells, sensors)
    if across is not None:
        catalogues.append(across)
    return catalogues


def _lifted(shells: Shells, of_flux: bool) -> list[Basis]:
    """Return shells that lie over the hidden part in a further dimension, and so have no corners.

    Each source is a standoff above a centre on the hidden part. At the distance r from that centre,
    and with q = 1 + (r/standoff)², it gives the flux q^(−d/2), and the value ln q in 2D or 1/√q in
    3D. One of these becomes a basis function's Robin data.
    """
    if 0 not in shells.hidden:
        return []
    part = shells.hidden[0]
    dimension = shells.domain.dimension

    def profiles(points: Array, distance: float) -> Array:
        """Return the (points, sources) data of the shell at this relative distance."""
        standoff = shells.standoff(0, distance)
        needed = part.sizes.sum() * (2 / standoff) ** (dimension - 1)  # half a standoff apart
        count = max(min(needed, shells.resolving(part)), _LEAST_CENTRES[dimension])
        stride = max(round(len(part.points) / count), 1)
        q = 1 + cdist(points, part.points[::stride], "sqeuclidean") / standoff**2
        if of_flux:
            return q ** (-dimension / 2)
        return np.log(q) if dimension == 2 else q**-0.5

    bases = []
    for distance in shells.ladder([0], OUTER_DISTANCES):
        basis = shells.space.with_hidden_data(partial(profiles, distance=distance))
        bases.append(shells.scaled(basis, distance))
    return bases


def _smooth_across(flux: Catalogue, shells: Shells, sensors: Array) -> Catalogue | None:
    """Return the fourth family, or None if no shell all round the domain can meet the conditions.

    It takes over the details, which are local features, from the first family `flux`.
    """
    body = flux.space.body
    if body.domain.holes or body.materials.regions:
        return None
    solutions = [
        conditioned(shells.space, shells.points(0, distance, body.nodes))
        for distance in _SMOOTH_DISTANCES
    ]
    particulars = [solution.mean for solution in solutions if solution.mean]
    if not particulars:
        return None

    # Where a condition fixes u, a constant breaks it, and the intercept must be another field.
    needs_intercept = any(condition.fixes_constant for condition in body.conditions)
    intercept = flux.intercept
    outer = []
    for solution in solutions:
        if needs_intercept:
            leading = _leading_field(solution, shells)
            if leading is None:
                continue
            intercept = leading
            needs_intercept = False
        basis = solution.homogeneous
        size = np.sqrt(shells.variances(basis, intercept).sum())
        if solution.is_accurate(size):
            outer.append(Basis(basis.sources, basis.coefficients / size, _SMOOTH_TOLERANCE))
    if outer:
        outer = _seen_by_sensors(outer, flux.outer[0], sensors)
    if not outer:
        return None
    particular = _smoothest_tame(particulars, shells)
    return flux._replace(
        particular=particular, intercept=intercept, outer=outer[::-1], inner=[], net=[]
    )


def _leading_field(solution: Conditioned, shells: Shells) -> Basis | None:
    """Return the homogeneous field that is largest on the boundary, scaled to a maximum of 1.

    Its weights are the first right singular vector of the basis's values there. Return None if even
    that field is too small to meet the conditions accurately.
    """
    basis = solution.homogeneous
    values = shells.functionals.of(basis)
    _, _, Vt = np.linalg.svd(values, full_matrices=False)
    weights = Vt[:1].T
    size = np.abs(values @ weights).max(initial=0)
    if not solution.is_accurate(size):
        return None
    return Basis(basis.sources, basis.coefficients @ weights / size)


def _seen_by_sensors(bases: list[Basis], reference: Basis, sensors: Array) -> list[Basis]:
    """Return the bases whose values at the sensors are not far smaller than the reference's.

    A near shell may meet the conditions only with a few ripples on the hidden part. Those are not
    smooth fields, and the data cannot bound them.
    """
    stride = ceil(len(sensors) / _SAMPLED_SENSORS)
    at_sensors = Functionals.at(sensors[::stride])
    least = _LEAST_SEEN * np.linalg.norm(at_sensors.of(reference))
    return [basis for basis in bases if np.linalg.norm(at_sensors.of(basis)) > least]


def _smoothest_tame(particulars: list[Basis], shells: Shells) -> Basis:
    """Return the first, and so smoothest, particular solution that is not wild on the boundary."""
    ranges = np.array([np.ptp(shells.functionals.of(basis), axis=0).max() for basis in particulars])
    is_tame = ranges <= _WILD_RANGE * ranges.min()
    return particulars[np.argmax(is_tame)]
