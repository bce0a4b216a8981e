"""This module finds the heat flow −∫ k ∂u/∂n dA through each boundary and each of its parts."""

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

NOISE, POSITIONS = "noise", "positions"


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
    sums = []
    for index in range(len(field.domain.boundaries)):
        on_boundary = [i for i, (boundary, _, _) in enumerate(parts.each) if boundary == index]
        names.append(boundary_name(index))
        sums.append(on_boundary)
        for i in on_boundary if len(on_boundary) > 1 else ():
            if not parts.is_insulated(i):
                names.append(part_name(parts.each[i], parts.each))
                sums.append([i])
    return parts.flows(names, sums)


def hidden_flow(field: Field, experiment: Experiment) -> Flows:
    """Return the flow through the experiment's hidden parts, or else through its measured ones."""
    parts = _Parts(field, experiment)
    return parts.flows([HIDDEN_PART], [sought_parts(parts.each)])


class _Parts:
    """This holds the parts of the surface, with the quadrature weights of their flows."""

    def __init__(self, field: Field, experiment: Experiment) -> None:
        self._field = field
        self._nodes = field.solutions[0].space.nodes
        self.each = parts_of(experiment, nodes := self._nodes)
        self._given, self._values = _given_flux(field.body, nodes)
        self._stepped = [
            _given_flux(other, nodes)[1] for other in field.parameter_posterior.stepped
        ]
        masks = np.array([chosen for _, _, chosen in self.each])
        self._areas = masks * field.body.equation.areas(nodes)
        self._generated, *self._generated_if_stepped = _generated(field)
        # What flows in or is generated flows out. Taking one part from that keeps the total exact.
        given = np.sum(masks & self._given, axis=1)
        self._last = last = np.flatnonzero(given == given.min())[-1]
        self._areas[last] -= self._areas.sum(axis=0)

    def is_insulated(self, index: int) -> bool:
        in_part = self.each[index][2]
        has_flux = any(values[:, in_part].any() for values in (self._values, *self._stepped))
        return bool(self._given[in_part].all()) and not has_flux

    def flows(self, names: list[str], sums: list[list[int]]) -> Flows:
        """Return the flow through each union of parts, which `sums` lists by their indices."""
        field = self._field
        sought = self._nodes.select(~self._given)
        areas = np.array([self._areas[indices].sum(axis=0) for indices in sums])
        conducting = -areas[:, ~self._given] * field.body.materials.nominal(sought.points)
        functionals = Functionals.of_flows(sought.points, sought.normals, conducting)
        mean, std, shifts = field.evaluated(functionals)
        has_last = np.array([self._last in indices for indices in sums])
        stepped = zip(shifts, self._stepped, self._generated_if_stepped, strict=True)
        for shift, values, generated in stepped:
            shift += (values - self._values) @ areas.T / STEP
            shift += (generated - self._generated) * has_last / STEP
        outward = mean + self._values @ areas.T + self._generated * has_last
        return Flows(names, outward, *_budget(field, functionals, std, shifts), self._generated)


def _generated(field: Field) -> list[float]:
    """Return the heat generated at the inputs' estimates, and then with each input stepped."""
    bodies = [field.body, *field.parameter_posterior.stepped]
    if not field.body.materials.heat_sources:
        return [0.0] * len(bodies)
    sizes = volumes(field.body)
    return [float(body.materials.generation @ sizes) for body in bodies]


def _budget(
    field: Field, functionals: Functionals, std: Array, shifts: Array
) -> tuple[Array, list[str], Array]:
    """Return the total standard deviation, the names of its sources, and their shares of variance.

    Whatever comes from no tolerance is put down to the noise.
    """
    parameter_posterior = field.parameter_posterior
    of_positions = np.minimum(field.parameter_posterior.of_positions(functionals), std**2)
    variances = {NOISE: std**2 - of_positions}
    if field.experiment.position_std.any():
        variances[POSITIONS] = of_positions
    variances |= zip(
        (parameter.name for parameter in parameter_posterior.parameters),
        parameter_posterior.variances(shifts),
        strict=True,
    )
    stacked = np.stack(list(variances.values()), axis=2)
    total = stacked.sum(axis=2)
    return np.sqrt(total), list(variances), stacked / (total[..., None] + 1e-300)


def _given_flux(body: Body, nodes: Quadrature) -> tuple[Array, Array]:
    """Return the mask of patches on which a condition gives the flux, and that flux.

    The flux has the shape (1 or frames, patches), and is 0 on the other patches.
    """
    labels = body.labels(nodes)
    given = np.zeros(len(nodes.points), bool)
    values = np.zeros((1, len(labels)))
    for index, condition in body.known.items():
        covered = labels == index
        flux = condition.prescribed_flux(nodes.select(covered), body.materials)
        if flux is not None:
            values = values + np.zeros((len(flux), 1))
            given[covered], values[:, covered] = True, flux
    return given, values
