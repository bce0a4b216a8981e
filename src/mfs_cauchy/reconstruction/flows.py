"""The total heat that flows through each boundary, and through each part of one."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..body.functions import Probe
from ..body.heat_sources import volumes
from ..body.surface import Surface
from ..experiment.experiment import Experiment
from ..experiment.parts import HIDDEN_PART, boundary_name, part_name, parts_of, sought_parts
from ..geometry.patches import Patches
from .field import Field
from .sensitivities import STEP

NOISE, POSITIONS = "noise", "positions"


class Flows(NamedTuple):
    names: list[str]
    outward: Array
    """(frames, parts) integrals of −k ∂u/∂n, with k = 1 if the conductivity is not given."""
    std: Array
    sources: list[str]
    shares: Array
    """(frames, parts, sources): how much of each variance comes from each."""
    generated: float
    """The heat that the body's sources generate, which is the sum of all outward flows."""


def heat_flows(field: Field) -> Flows:
    """Through each boundary, and through its parts unless they are insulated."""
    parts = _Parts(field, field.experiment)
    names = []
    sums = []
    for index in range(len(field.domain.boundaries)):
        own = [i for i, (boundary, _, _) in enumerate(parts.each) if boundary == index]
        names.append(boundary_name(index))
        sums.append(own)
        for i in own if len(own) > 1 else ():
            if not parts.is_insulated(i):
                names.append(part_name(parts.each[i], parts.each))
                sums.append([i])
    return parts.flows(names, sums)


def hidden_flow(field: Field, experiment: Experiment) -> Flows:
    """Through all that this experiment leaves hidden; if nothing, through its measured parts."""
    parts = _Parts(field, experiment)
    return parts.flows([HIDDEN_PART], [sought_parts(parts.each)])


class _Parts:
    def __init__(self, field: Field, experiment: Experiment) -> None:
        self._field = field
        self._patches = field.solutions[0].space.patches
        self.each = parts_of(experiment, patches := self._patches)
        self._given, self._values = _given_flux(field.surface, patches)
        self._stepped = [_given_flux(other, patches)[1] for other in field.input_posterior.stepped]
        masks = np.array([chosen for _, _, chosen in self.each])
        self._areas = masks * field.surface.equation.areas(patches)
        self._generated, *self._generated_if_stepped = _generated(field)
        # What flows in or is generated flows out. Taking one part from that keeps the total exact.
        given = np.sum(masks & self._given, axis=1)
        self._last = last = np.flatnonzero(given == given.min())[-1]
        self._areas[last] -= self._areas.sum(axis=0)

    def is_insulated(self, index: int) -> bool:
        own = self.each[index][2]
        has_flux = any(values[:, own].any() for values in (self._values, *self._stepped))
        return bool(self._given[own].all()) and not has_flux

    def flows(self, names: list[str], sums: list[list[int]]) -> Flows:
        """Through each of some sums of parts."""
        field = self._field
        sought = self._patches.select(~self._given)
        areas = np.array([self._areas[own].sum(axis=0) for own in sums])
        conducting = -areas[:, ~self._given] * field.surface.materials.nominal(sought.points)
        probe = Probe.of_flows(sought.points, sought.normals, conducting)
        mean, std, shifts = field.probed(probe)
        has_last = np.array([self._last in own for own in sums])
        stepped = zip(shifts, self._stepped, self._generated_if_stepped, strict=True)
        for shift, values, generated in stepped:
            shift += (values - self._values) @ areas.T / STEP
            shift += (generated - self._generated) * has_last / STEP
        outward = mean + self._values @ areas.T + self._generated * has_last
        return Flows(names, outward, *_budget(field, probe, std, shifts), self._generated)


def _generated(field: Field) -> list[float]:
    """Return the heat generated at the inputs' estimates, and then with each input stepped."""
    surfaces = [field.surface, *field.input_posterior.stepped]
    if not field.surface.materials.heat_sources:
        return [0.0] * len(surfaces)
    sizes = volumes(field.surface)
    return [float(surface.materials.generation @ sizes) for surface in surfaces]


def _budget(
    field: Field, probe: Probe, std: Array, shifts: Array
) -> tuple[Array, list[str], Array]:
    """The whole standard deviation, and its sources. The noise has all that is no tolerance's."""
    input_posterior = field.input_posterior
    of_positions = np.minimum(field.input_posterior.of_positions(probe), std**2)
    variances = {NOISE: std**2 - of_positions}
    if field.experiment.position_std.any():
        variances[POSITIONS] = of_positions
    variances |= zip(
        (own.name for own in input_posterior.inputs), input_posterior.variances(shifts), strict=True
    )
    stacked = np.stack(list(variances.values()), axis=2)
    total = stacked.sum(axis=2)
    return np.sqrt(total), list(variances), stacked / (total[..., None] + 1e-300)


def _given_flux(surface: Surface, patches: Patches) -> tuple[Array, Array]:
    """On which patches a condition gives the flux; and its (1 or frames, patches) values, or 0."""
    labels = surface.labels(patches)
    given = np.zeros(len(patches.points), bool)
    values = np.zeros((1, len(labels)))
    for index, condition in surface.known.items():
        mine = labels == index
        flux = condition.prescribed_flux(patches.select(mine), surface.materials)
        if flux is not None:
            values = values + np.zeros((len(flux), 1))
            given[mine], values[:, mine] = True, flux
    return given, values
