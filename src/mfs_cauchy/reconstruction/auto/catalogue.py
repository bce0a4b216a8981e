"""The blocks of sources from which `auto` builds layouts. They depend on the domain alone."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from ...arrays import Array
from ...basis import kernel
from ...experiment.functions import Block
from ...experiment.insulation import Wall
from ...geometry.boundary import Boundary
from ...geometry.domain import Domain
from ...geometry.sources import round_sources

OUTER_DISTANCES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6.4)
"""Of shells around the domain, in units of its radius: from rough fields to smooth ones."""
INNER_DEPTHS = (0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.92, 0.98)
"""Of shells in the holes, in units of each hole's depth."""
OUTER_SITES = ((0.08, 32), (0.2, 24), (0.45, 16), (0.9, 12))
INNER_SITES = ((0.3, 8), (0.6, 5))
"""(distance, count) of the places at which a concentrated source may sit."""

_SHELL_SOURCES = {2: (48, 240), 3: (120, 360)}
_SITE_SOURCES = {2: 5, 3: 6}


class Catalogue:
    """Shells of sources that follow the boundaries, and sites: small rings of sources."""

    def __init__(self, domain: Domain, insulated: bool = False) -> None:
        self.origin, self.length = domain.outer.centroid, domain.outer.radius
        self._wall = Wall(domain, self.origin, self.length) if insulated else None
        self.probes = np.vstack([boundary.sample(240).points for boundary in domain.boundaries])
        self.outer: list[Block] = []
        self.inner: list[Block] = []
        self.net: list[Block] = []
        """Each inner shell's net flux, which is often none and often most of the field."""
        self.sites: list[Block] = []
        if not insulated:
            for distance in OUTER_DISTANCES:
                gap = distance * self.length
                shell = domain.outer.offset(gap, _shell_size(domain.outer, gap))
                self.outer.append(self._block(shell, np.eye(len(shell)), distance))
            self._add_sites(domain.outer, OUTER_SITES, self.length)
        for depth in INNER_DEPTHS if domain.holes else ():
            self._add_inner([_inner_shell(hole, depth) for hole in domain.holes], depth)
        for hole in domain.holes:
            self._add_sites(hole, INNER_SITES, -hole.core[1])

    def _add_inner(self, shells: list[Array], depth: float) -> None:
        """The holes have equal shares, however many sources each has."""
        sources = np.vstack(shells)
        mixing = block_diag(*(np.eye(len(shell)) / np.sqrt(len(shell)) for shell in shells))
        if not self._wall:  # which balances the flux in its own way
            means = block_diag(*(np.full((len(shell), 1), 1 / len(shell)) for shell in shells))
            self.net.append(self._block(sources, means, depth))
            mixing -= means @ (means > 0).T @ mixing
        self.inner.append(self._block(sources, mixing, depth))

    def _add_sites(
        self, boundary: Boundary, rings: Sequence[tuple[float, int]], unit: float
    ) -> None:
        for distance, count in rings:
            for centre in boundary.offset(distance * unit, count):
                radius, size = 0.6 * distance * abs(unit), _SITE_SOURCES[boundary.dimension]
                self.sites.append(self._block(round_sources(centre, radius, size), np.eye(size), 0))

    def _block(self, sources: Array, mixing: Array, distance: float) -> Block:
        """The functions, scaled so that the field varies by 1 on the boundary."""
        sources = (sources - self.origin) / self.length
        if self._wall:
            sources, mixing = self._wall.insulate(sources, mixing)
        probes = (self.probes - self.origin) / self.length
        variance = (kernel(probes, sources) @ mixing).var(axis=0).sum()
        # Near sources suit only rough fields, which no layout fits to many digits.
        tolerance = 10.0 ** -np.interp(distance, (0.0, 0.8), (5, 13))
        return Block(sources, mixing / np.sqrt(variance), self.origin, self.length, tolerance)


def _shell_size(boundary: Boundary, distance: float) -> int:
    """Sources close enough together to act as a layer, within limits that bound the cost."""
    needed = boundary.measure * (2.5 / distance) ** (boundary.dimension - 1)
    return round(np.clip(needed, *_SHELL_SOURCES[boundary.dimension]))


def _inner_shell(hole: Boundary, depth: float) -> Array:
    """A shrunken copy of the hole or, where that would leave it, an offset of its boundary."""
    centre, reach = hole.core
    count = _shell_size(hole, depth * reach)
    shell = centre + (1 - depth) * (hole.sample(count).points - centre)
    if hole.nearest(shell).distance.max() > -0.5 * depth * reach:
        shell = hole.offset(-depth * reach, count)
    # Near the core, an offset thins out and then vanishes.
    return shell if 3 * len(shell) > count else round_sources(centre, (1 - depth) * reach, count)
