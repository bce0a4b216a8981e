"""Three ways for a smooth field to meet the known conditions. The evidence weighs them.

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
from ....body.functions import Block, Probe
from ....body.space import SMOOTH_VALUE, Space
from ...shells import Shells
from .catalogue import OUTER_DISTANCES, Catalogue, catalogue

_LEAST_CENTRES = {2: 150, 3: 300}
"""Of a lifted shell, by dimension."""
_LEAST_SEEN = 0.1
"""Of what the sensors see of the roughest shell with a smooth flux."""


def families(shells: Shells, sensors: Array) -> list[Catalogue]:
    """The smooth flux comes first. It is alone if no boundary is partly known and partly hidden."""
    flux = catalogue(shells, sensors)
    space = shells.space
    surface = shells.space.surface
    known = surface.patches.owner[surface.labels(surface.patches) != HIDDEN]
    if not np.isin(surface.hidden.owner, known).any():
        return [flux]
    of_value = Space(surface, space.linearization.estimate, SMOOTH_VALUE, space.collocation)
    held = Shells(of_value, shells.resolution)
    return [
        flux,
        flux._replace(outer=_lifted(shells, of_flux=True)),
        catalogue(held, sensors, _lifted(held, of_flux=False)),
        *_smooth_across(flux, shells, sensors),
    ]


def _lifted(shells: Shells, of_flux: bool) -> list[Block]:
    """Shells that lie over the hidden part in a further dimension, and so have no corners.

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
    """Yield free shells conditioned on the conditions, if any such field meets them.

    A near shell may meet them only with a few ripples on the hidden part. Those are no smooth
    fields, and the data cannot bound them, so a shell that the sensors hardly see is left out.
    """
    surface = flux.space.surface
    level = flux.level
    outer = []
    distances = () if surface.domain.holes or surface.materials.regions else OUTER_DISTANCES[:1:-1]
    solved = [conditioned(shells.space, shells.points(0, d, surface.patches)) for d in distances]
    means = [own.mean for own in solved if own.mean]
    for own in solved if means else ():
        if level is flux.level and any(condition.fixes_level for condition in surface.conditions):
            # A constant breaks the conditions, so the level is the smoothest field's leading part.
            values = shells.probe.of(own.free)
            leading = np.linalg.svd(values, full_matrices=False)[2][:1].T
            if not own.is_accurate(size := np.abs(values @ leading).max(initial=0)):
                continue
            level = Block(own.free.sources, own.free.mixing @ leading / size)
        if own.is_accurate(size := np.sqrt(shells.variances(own.free, level).sum())):
            outer.append(Block(own.free.sources, own.free.mixing / size, 1e-9))
    at_sensors = Probe.at(sensors[:: -(-len(sensors) // 200)])
    least = _LEAST_SEEN * np.linalg.norm(at_sensors.of(flux.outer[0])) if outer else 0
    outer = [block for block in outer if np.linalg.norm(at_sensors.of(block)) > least]
    if outer:
        # The smoothest mean is the best, unless it needs wild values on the hidden part.
        ranges = np.array([np.ptp(shells.probe.of(mean), axis=0).max() for mean in means])
        mean = means[np.argmax(ranges <= 2 * ranges.min())]
        yield flux._replace(mean=mean, level=level, outer=outer[::-1], inner=[], net=[])
