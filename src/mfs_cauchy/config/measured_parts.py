"""This module finds the parts of its boundaries over which a problem spreads its sensors.

An entry under `measured` names a part either by `boundary`, `start` and `stop`, or by `where`,
which gives ranges of coordinates. Boundary 0 is the outer one, and the holes follow. A place on a
boundary is a fraction t of it, with period 1, and the arc from `start` to `stop` is

    (t − start) mod 1 ≤ stop − start.

If the problem has a `share`, each arc of the outer boundary keeps its start, and its length is
multiplied by

    stretch = share / Σ (stop − start).

`sensors.py` places the sensors on these parts, and a simulated case takes from them which part of
the boundary is hidden. A `Quadrature` holds boundary nodes, each with its boundary (`owner`), its
t (`fractions`) and its weight (`sizes`). A `Part` is a function that returns a mask of such nodes.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..body.body import Body
from ..body.description import checked_where
from ..body.parts import PART_KEYS, Part, named_part
from ..errors import InputError, KeyedError
from ..geometry.boundary import Samples
from ..geometry.quadrature import Quadrature, even_quadrature, nodes_at
from .records import Problem

_MOST_CANDIDATES = 5_000_000
"""At most this many points are spread over a 3D boundary to find enough on one part of it."""
_CANDIDATE_GROWTH = 1.05
"""The number of those points grows by this factor from one try to the next."""
_FRACTION_DECIMALS = 11
"""The ends of arcs, which come from bisection, are rounded to this many decimals."""


class MeasuredPart(NamedTuple):
    """A measured part is an arc of a boundary, or in 3D a region that `where` picks."""

    entry: int
    """This is the index of the part's entry under `measured`."""
    boundary: int
    start: float
    stop: float
    depth: float
    """The sensors lie this far below the boundary."""
    measures: list[str]
    """The sensors measure these quantities, of "u" and "dudn"."""
    picked: Part | None = None
    """In 3D, this returns the mask of the nodes that `where` picks."""

    def covers(self, nodes: Quadrature) -> Array:
        """Return a (nodes,) mask of the quadrature nodes that lie on this part."""
        within = (nodes.fractions - self.start) % 1 <= self.stop - self.start
        within &= nodes.owner == self.boundary
        return within if self.picked is None else within & self.picked(nodes)

    def size(self, body: Body) -> float:
        """Return the part's length or area, to which its share of the sensors is proportional."""
        if self.picked is None:
            return body.domain.boundaries[self.boundary].measure * (self.stop - self.start)
        return float(body.nodes.sizes[self.covers(body.nodes)].sum())

    def sample(self, body: Body, count: int) -> Samples:
        """Return (count, d) points that are spread evenly over the part, with their normals."""
        domain = body.domain
        if self.picked is None:
            return domain.sample(self.boundary, count, self.start, self.stop)
        # Spread points over the whole boundary, until enough of them fall on this part.
        candidates = (count + 1) * domain.boundaries[self.boundary].measure / self.size(body)
        while candidates < _MOST_CANDIDATES:
            nodes = even_quadrature(domain, self.boundary, round(candidates))
            on_part = np.flatnonzero(self.covers(nodes))
            if len(on_part) >= count:
                evenly_spaced = np.arange(count) * len(on_part) // max(count, 1)
                kept = on_part[evenly_spaced]
                return Samples(nodes.points[kept], nodes.normals[kept])
            candidates *= _CANDIDATE_GROWTH
        raise InputError(f"a measured part is too small for {count:,} sensors; give `points`")


def measured_parts(problem: Problem, body: Body) -> list[MeasuredPart]:
    """Return the measured parts, with those of the outer boundary stretched to any `share`."""
    parts: list[MeasuredPart] = []
    for index, entry in enumerate(problem["measured"]):
        try:
            parts += _parts_of_entry(index, entry, body)
        except InputError as error:
            key = "where" if entry["where"] else "boundary"
            raise KeyedError((index, key), str(error)) from None
    if problem["share"] is None:
        return parts
    return _stretched(parts, problem["share"])


def _stretched(parts: list[MeasuredPart], share: float) -> list[MeasuredPart]:
    """Return the parts, with those of the outer boundary stretched to cover `share` of it."""
    outer = [part for part in parts if part.boundary == 0]
    if not outer:
        raise InputError("a share is given, but no part of the outer boundary is measured")
    if any(part.picked for part in outer):
        raise InputError("a share is given, but a surface that `where` picks has no way to stretch")
    stretch = share / sum(part.stop - part.start for part in outer)
    stretched = []
    for part in parts:
        if part.boundary == 0:
            stop = part.start + stretch * (part.stop - part.start)
            stretched.append(part._replace(stop=stop))
        else:
            stretched.append(part)
    return stretched


def _parts_of_entry(index: int, entry: dict[str, Any], body: Body) -> list[MeasuredPart]:
    """Return the parts that one entry under `measured` names. A `where` may pick several."""
    keys = {key: entry[key] for key in PART_KEYS if entry[key] is not None}
    if "where" in keys:
        keys["where"] = checked_where(keys["where"])
    covers = named_part(keys, body.domain, body.equation)  # this also checks the keys
    depth = entry["depth"]
    measures = entry["measures"]
    if "where" not in keys:
        return [
            MeasuredPart(index, entry["boundary"], entry["start"], entry["stop"], depth, measures)
        ]
    boundaries = np.unique(body.nodes.owner[covers(body.nodes)]).tolist()
    if not boundaries:
        raise InputError(body.nothing_picked("any boundary"))
    if body.domain.dimension == 3:
        return [
            MeasuredPart(index, boundary, 0, 1, depth, measures, covers) for boundary in boundaries
        ]
    return [
        MeasuredPart(index, boundary, start, stop, depth, measures)
        for boundary in boundaries
        for start, stop in _arcs(body, boundary, covers)
    ]


def _arcs(body: Body, boundary: int, covers: Part) -> Iterator[tuple[float, float]]:
    """Yield the (start, stop) fractions of each arc that `covers` picks of a 2D boundary.

    What lies on the axis of an axisymmetric body is left out.
    """
    domain = body.domain

    def is_within(nodes: Quadrature) -> Array:
        return covers(nodes) & ~body.equation.on_axis(domain, nodes)

    # The junctions are the fractions at which `is_within` changes. They cut the boundary into arcs.
    junctions = np.round(body.junctions(boundary, is_within), _FRACTION_DECIMALS) % 1
    starts = np.sort(junctions).tolist() or [0.0]
    stops = [*starts[1:], starts[0] + 1]
    for start, stop in zip(starts, stops, strict=True):
        midpoint = nodes_at(domain, boundary, np.array([(start + stop) / 2]))
        if is_within(midpoint):
            yield start, stop
