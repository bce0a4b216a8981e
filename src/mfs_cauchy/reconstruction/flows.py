"""The total heat that flows through each boundary, and through each part of one."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..body.conditions import HIDDEN
from ..body.functions import Probe
from ..body.surface import Surface
from ..experiment.experiment import Experiment
from ..geometry.patches import Patches
from .field import Field
from .response import STEP

MEASURED_PART, HIDDEN_PART = "measured part", "hidden part"
NOISE, POSITIONS = "noise", "positions"


class Flows(NamedTuple):
    names: list[str]
    outward: Array
    """(frames, parts) integrals of −k ∂u/∂n, with k = 1 if the conductivity is not given."""
    std: Array
    sources: list[str]
    shares: Array
    """(frames, parts, sources): how much of each variance comes from each."""


def boundary_name(index: int) -> str:
    return f"hole {index}" if index else "outer boundary"


def heat_flows(field: Field) -> Flows:
    """Through each boundary, and through its parts unless they are insulated."""
    parts, names, sums = _Parts(field, field.experiment), [], []
    for index in range(len(field.domain.boundaries)):
        own = [i for i, (boundary, _, _) in enumerate(parts.each) if boundary == index]
        names.append(boundary_name(index))
        sums.append(own)
        for i in own if len(own) > 1 else ():
            if not parts.is_insulated(i):
                names.append(f"{boundary_name(index)}, {parts.each[i][1]}")
                sums.append([i])
    return parts.flows(names, sums)


def hidden_flow(field: Field, experiment: Experiment) -> Flows:
    """Through all that this experiment leaves hidden; if nothing, through its measured parts."""
    parts = _Parts(field, experiment)
    return parts.flows([HIDDEN_PART], [sought_parts(parts.each)])


def sought_parts(parts: list[tuple[int, str, Array]]) -> list[int]:
    """Return the indices of the hidden ones among `parts_of`, or else of the measured ones."""
    names = [name for _, name, _ in parts]
    sought = HIDDEN_PART if HIDDEN_PART in names else MEASURED_PART
    return [index for index, name in enumerate(names) if name == sought]


class _Parts:
    def __init__(self, field: Field, experiment: Experiment) -> None:
        self._field, self._patches = field, field.solutions[0].space.patches
        self.each = parts_of(experiment, patches := self._patches)
        self._given, self._values = _given_flux(field.surface, patches)
        self._stepped = [_given_flux(other, patches)[1] for other in field.belief.stepped]
        masks = np.array([chosen for _, _, chosen in self.each])
        self._areas = masks * field.surface.equation.areas(patches)
        # What flows in flows out. Taking one part from the others keeps a total of zero exact.
        given = np.sum(masks & self._given, axis=1)
        last = np.flatnonzero(given == given.min())[-1]
        self._areas[last] -= self._areas.sum(axis=0)

    def is_insulated(self, index: int) -> bool:
        own = self.each[index][2]
        has_flux = any(values[:, own].any() for values in (self._values, *self._stepped))
        return bool(self._given[own].all()) and not has_flux

    def flows(self, names: list[str], sums: list[list[int]]) -> Flows:
        """Through each of some sums of parts."""
        field, sought = self._field, self._patches.select(~self._given)
        areas = np.array([self._areas[own].sum(axis=0) for own in sums])
        conducting = -areas[:, ~self._given] * field.surface.materials.nominal(sought.points)
        probe = Probe.of_flows(sought.points, sought.normals, conducting)
        mean, std, shifts = field.probed(probe)
        for shift, other in zip(shifts, self._stepped, strict=True):
            shift += (other - self._values) @ areas.T / STEP
        return Flows(names, mean + self._values @ areas.T, *_budget(field, probe, std, shifts))


def _budget(
    field: Field, probe: Probe, std: Array, shifts: Array
) -> tuple[Array, list[str], Array]:
    """The whole standard deviation, and its sources. The noise has all that is no tolerance's."""
    belief, of_positions = field.belief, np.minimum(field.belief.of_positions(probe), std**2)
    variances = {NOISE: std**2 - of_positions}
    if field.experiment.position_std.any():
        variances[POSITIONS] = of_positions
    variances |= zip((own.name for own in belief.inputs), belief.variances(shifts), strict=True)
    stacked = np.stack(list(variances.values()), axis=2)
    total = stacked.sum(axis=2)
    return np.sqrt(total), list(variances), stacked / (total[..., None] + 1e-300)


def _given_flux(surface: Surface, patches: Patches) -> tuple[Array, Array]:
    """On which patches a condition gives the flux; and its (1 or frames, patches) values, or 0."""
    labels, given = surface.labels(patches), np.zeros(len(patches.points), bool)
    values = np.zeros((1, len(labels)))
    for index, condition in enumerate(surface.conditions):
        mine = labels == index
        flux = condition.prescribed_flux(patches.select(mine), surface.materials)
        if flux is not None:
            values = values + np.zeros((len(flux), 1))
            given[mine], values[:, mine] = True, flux
    return given, values


def parts_of(experiment: Experiment, patches: Patches) -> list[tuple[int, str, Array]]:
    """Each part's boundary, its name and its patches. Together they cover the surface."""
    surface = experiment.surface
    labels, sensors = surface.labels(patches), experiment.rows.select(experiment.used).points
    sensed = surface.sensed(sensors, patches.points, patches.normals)
    kinds = [
        *(
            (f"known part {index + 1} ({condition.wording})", labels == index)
            for index, condition in enumerate(surface.conditions)
        ),
        (MEASURED_PART, (labels == HIDDEN) & sensed),
        (HIDDEN_PART, (labels == HIDDEN) & ~sensed),
    ]
    return [
        (index, name, chosen)
        for index in range(len(surface.domain.boundaries))
        for name, of_kind in kinds
        if (chosen := of_kind & (patches.owner == index)).any()
    ]
