"""This module finds the heat flow through each boundary and each of its parts, for the results.

With Kirchhoff's potential φ and the nominal conductivity k₀, the outward flow through a part is

    Q = Σᵢ aᵢ qᵢ,    with qᵢ = −k₀ ∂φ/∂n, or the prescribed flux where a condition gives one,

over the nodes i of a boundary quadrature with the areas aᵢ. One part, the *balancing* one, is
instead given the heat generated less all other flows, so that the energy balance holds exactly.

Q is a linear functional of φ, and so has a Gaussian posterior. Its variance is split among the
noise, the sensors' positions and the uncertain parameters. The derivatives by those parameters are
finite differences to the `stepped` bodies, in each of which one deviate is a `STEP` higher.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...body.body import Body
from ...body.functions import Functionals
from ...body.heat_sources import volumes
from ...experiment.experiment import Experiment
from ...experiment.parts import HIDDEN_PART, boundary_name, part_name, parts_of, sought_parts
from ...geometry.quadrature import Quadrature
from ..field import Field
from ..tolerances.sensitivities import STEP

NOISE = "noise"
POSITIONS = "positions"


class Flows(NamedTuple):
    """This holds the heat flows through some named parts, with their uncertainty budget."""

    names: list[str]
    outward: Array
    """These are the (frames, parts) integrals of −k ∂u/∂n, with k = 1 if it is not given."""
    std: Array
    sources: list[str]
    shares: Array
    """These (frames, parts, sources) shares split each variance by source of uncertainty."""
    generated: float
    """This is the heat that the body generates, which is the sum of all outward flows."""


def heat_flows(field: Field) -> Flows:
    """Return the flow through each boundary, and through its parts unless they are insulated."""
    parts = _Parts(field, field.experiment)
    names = []
    unions = []
    for boundary in range(len(field.domain.boundaries)):
        indices = [index for index, part in enumerate(parts.each) if part.boundary == boundary]
        names.append(boundary_name(boundary))
        unions.append(indices)
        if len(indices) <= 1:
            continue
        for index in indices:
            if not parts.is_insulated(index):
                names.append(part_name(parts.each[index], parts.each))
                unions.append([index])
    return parts.flows(names, unions)


def hidden_flow(field: Field, experiment: Experiment) -> Flows:
    """Return the flow through the experiment's hidden parts, or else through its measured ones."""
    parts = _Parts(field, experiment)
    return parts.flows([HIDDEN_PART], [sought_parts(parts.each)])


class _Parts:
    """This holds the parts of the boundary, with the quadrature weights of their flows."""

    def __init__(self, field: Field, experiment: Experiment) -> None:
        nodes = field.solutions[0].space.nodes
        self._field = field
        self._nodes = nodes
        self.each = parts_of(experiment, nodes)
        self._is_given, self._given = _given_flux(field.body, nodes)
        self._given_if_stepped = [
            _given_flux(body, nodes)[1] for body in field.parameter_posterior.stepped
        ]
        masks = np.array([part.nodes for part in self.each])
        self._areas = masks * field.body.equation.areas(nodes)
        """These are the (parts, nodes) weights aᵢ."""
        self._generated, *self._generated_if_stepped = _generated(field)
        # The balancing part is the last of those with the fewest nodes of given flux.
        given_counts = np.sum(masks & self._is_given, axis=1)
        self._balancing = np.flatnonzero(given_counts == given_counts.min())[-1]
        self._areas[self._balancing] -= self._areas.sum(axis=0)

    def is_insulated(self, index: int) -> bool:
        """Tell whether the flux all over a part is given as 0, with no uncertainty."""
        in_part = self.each[index].nodes
        has_flux = any(flux[:, in_part].any() for flux in (self._given, *self._given_if_stepped))
        return bool(self._is_given[in_part].all()) and not has_flux

    def flows(self, names: list[str], unions: list[list[int]]) -> Flows:
        """Return the flow through each union of parts, which is a list of their indices."""
        field = self._field
        areas = np.array([self._areas[indices].sum(axis=0) for indices in unions])
        has_balancing = np.array([self._balancing in indices for indices in unions])

        sought = self._nodes.select(~self._is_given)
        weights = -areas[:, ~self._is_given] * field.body.materials.nominal(sought.points)
        functionals = Functionals.of_flows(sought.points, sought.normals, weights)
        mean, std, shifts = field.evaluated(functionals)

        # The given flux and the heat generated add to the flows, and to their derivatives.
        outward = mean + self._given @ areas.T + self._generated * has_balancing
        stepped = zip(shifts, self._given_if_stepped, self._generated_if_stepped, strict=True)
        for shift, given, generated in stepped:
            shift += (given - self._given) @ areas.T / STEP
            shift += (generated - self._generated) * has_balancing / STEP
        total_std, sources, shares = _budget(field, functionals, std, shifts)
        return Flows(names, outward, total_std, sources, shares, self._generated)


def _generated(field: Field) -> list[float]:
    """Return the heat generated at the parameters' estimates, and then with each one stepped."""
    bodies = [field.body, *field.parameter_posterior.stepped]
    if not field.body.materials.heat_sources:
        return [0.0] * len(bodies)
    sizes = volumes(field.body)
    return [float(body.materials.generation @ sizes) for body in bodies]


def _budget(
    field: Field, functionals: Functionals, std: Array, shifts: Array
) -> tuple[Array, list[str], Array]:
    """Return the total standard deviation, the names of its sources, and their shares of variance.

    `std` is the (frames, flows) standard deviation for fixed parameters. Whatever of it does not
    come from the positions is put down to the noise. `shifts` are the (parameters, frames, flows)
    derivatives by the deviates.
    """
    posterior = field.parameter_posterior
    of_positions = np.minimum(posterior.of_positions(functionals), std**2)
    variances = {NOISE: std**2 - of_positions}
    if field.experiment.position_std.any():
        variances[POSITIONS] = of_positions
    for parameter, variance in zip(posterior.parameters, posterior.variances(shifts), strict=True):
        variances[parameter.name] = variance
    stacked = np.stack(list(variances.values()), axis=2)
    total = stacked.sum(axis=2)
    return np.sqrt(total), list(variances), stacked / (total[..., None] + 1e-300)


def _given_flux(body: Body, nodes: Quadrature) -> tuple[Array, Array]:
    """Return the mask of nodes on which a condition gives the flux, and that flux.

    The flux has the shape (1 or frames, nodes), and is 0 on the other nodes.
    """
    labels = body.labels(nodes)
    given = np.zeros(len(nodes.points), bool)
    values = np.zeros((1, len(labels)))
    for index, condition in body.known.items():
        covered = labels == index
        flux = condition.prescribed_flux(nodes.select(covered), body.materials)
        if flux is not None:
            values = values + np.zeros((len(flux), 1))  # broadcast to the condition's frames
            given[covered] = True
            values[:, covered] = flux
    return given, values
