"""The blocks of sources from which `auto` builds layouts. They lie beside the hidden surface."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import block_diag

from ...arrays import Array
from ...experiment.functions import Block
from ...geometry.sources import round_sources
from ..shells import Shells, by_boundary, equal_shares

OUTER_DISTANCES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6.4)
"""Of shells around the domain, in units of its radius: from rough fields to smooth ones."""
INNER_DEPTHS = (0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.92, 0.98)
"""Of shells in the holes, in units of each hole's depth."""
OUTER_SITES = ((0.08, 32), (0.2, 24), (0.45, 16), (0.9, 12))
INNER_SITES = ((0.3, 8), (0.6, 5))
"""(distance, count) of the places at which a concentrated source may sit."""
ROUGH_EXPONENTS = (0.25, 1.0, 2.0)
"""A rough block has shells at all distances d, with variances that go as d to such a power."""
_ROUGH_OUTER = {2: 0.0125 * 2.0 ** np.arange(8), 3: 0.1 * 2.0 ** np.arange(5)}
_ROUGH_INNER = {2: 0.025 * 2.0 ** np.arange(6), 3: 0.1 * 2.0 ** np.arange(4)}

_SITE_SOURCES = {2: 5, 3: 6}


class Catalogue:
    """Shells of sources that follow the boundaries, and sites: small rings of sources."""

    def __init__(self, shells: Shells, sensors: Array) -> None:
        self._shells, self.space, self.probes = shells, shells.space, shells.probes
        surface, dimension = self.space.surface, shells.domain.dimension
        self.length = surface.length
        self.outer = [block for distance in OUTER_DISTANCES for block in shells.outer(distance)]
        inner = [shells.inner(depth) for depth in INNER_DEPTHS]
        self.inner = [blocks[0] for blocks in inner if blocks]
        self.net = [blocks[1] for blocks in inner if len(blocks) > 1]
        """Each inner shell's net flux, which is often none and often most of the field."""
        self.sites = [site for index in shells.hidden for site in self._sites(index)]
        hidden = surface.hidden
        sensed = surface.sensed(sensors, hidden.points, hidden.normals)
        self._unsensed = by_boundary(hidden.select(~sensed)) or shells.hidden
        self.rough_outer = self._rough([0], _ROUGH_OUTER[dimension])
        self.rough_inner = self._rough(shells.holes, _ROUGH_INNER[dimension])

    def _sites(self, index: int) -> Iterator[Block]:
        shells = self._shells
        boundary, part = shells.domain.boundaries[index], shells.hidden[index]
        for distance, count in INNER_SITES if index else OUTER_SITES:
            if not shells.resolved(index, 0.4 * distance) and distance < 0.4:
                continue
            gap, number = shells.gap(index, distance), count / np.sqrt(shells.share(index, part))
            centres = boundary.offset(-gap if index else gap, round(number))
            for centre in shells.beside(centres, gap, part):
                ring = round_sources(centre, 0.6 * gap, _SITE_SOURCES[boundary.dimension])
                if self.space.surface.axisymmetric:
                    ring[:, 0] = np.abs(ring[:, 0])
                    if shells.domain.nearest(ring)[0].distance.min() < 0.2 * gap:
                        continue
                yield shells.block([ring], 0)

    def _rough(self, indices: list[int], distances: Array) -> list[Block]:
        """Fields with detail on every scale, as steps, kinks and corners make them."""
        if not (indices := [index for index in indices if index in self._unsensed]):
            return []
        shells, space, points, mixings = self._shells, self.space, [], []
        for distance in distances:
            layers = [shells.points(index, distance, self._unsensed[index]) for index in indices]
            sources, mixing = space.sources(np.vstack(layers)), equal_shares(layers, indices != [0])
            points.append(sources.points)
            mixings.append(mixing / shells.spread(space.free(sources, mixing)))
        whole = space.free(space.sources(np.vstack(points)), block_diag(*mixings))
        blocks = []
        for exponent in ROUGH_EXPONENTS:
            weighted = whole.mixing * np.repeat(
                distances ** (exponent / 2), [len(p) for p in points]
            )
            spread = shells.spread(Block(whole.sources, weighted))
            blocks.append(Block(whole.sources, weighted / spread, 1e-5))
        return blocks
