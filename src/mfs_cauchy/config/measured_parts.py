"""This module finds the parts of its boundaries over which a problem spreads its sensors."""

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


class MeasuredPart(NamedTuple):
    """This is an arc between two fractions of a boundary, or in 3D a region that `where` picks."""

    entry: int
    """This is the index of the part's entry under `measured`."""
    boundary: int
    start: float
    stop: float
    depth: float
    measures: list[str]
    picked: Part | None = None

    def covers(self, nodes: Quadrature) -> Array:
        """Return a (patches,) mask of the patches that lie on this part."""
        within = (nodes.fractions - self.start) % 1 <= self.stop - self.start
        within &= nodes.owner == self.boundary
        return within if self.picked is None else within & self.picked(nodes)

    def size(self, body: Body) -> float:
        """Return the part's length or area, to which its share of the sensors is proportional."""
        if self.picked is None:
            return body.domain.boundaries[self.boundary].measure * (self.stop - self.start)
        return float(body.nodes.sizes[self.covers(body.nodes)].sum())

    def sample(self, body: Body, count: int) -> Samples:
        """Return `count` points that are spread evenly over the part, with their normals."""
        domain = body.domain
        if self.picked is None:
            return domain.sample(self.boundary, count, self.start, self.stop)
        # Spread points over the whole boundary, until enough of them fall on this part.
        total = (count + 1) * domain.boundaries[self.boundary].measure / self.size(body)
        while total < _MOST_CANDIDATES:
            nodes = even_quadrature(domain, self.boundary, round(total))
            on_part = np.flatnonzero(self.covers(nodes))
            if len(on_part) >= count:
                kept = on_part[np.arange(count) * len(on_part) // max(count, 1)]
                return Samples(nodes.points[kept], nodes.normals[kept])
            total *= 1.05
        raise InputError(f"a measured part is too small for {count:,} sensors; give `points`")


def measured_parts(problem: Problem, body: Body) -> list[MeasuredPart]:
    """Return the measured parts, with those of the outer boundary stretched to any `share`."""
    parts: list[MeasuredPart] = []
    for index, entry in enumerate(problem["measured"]):
        try:
            parts += _named(index, entry, body)
        except InputError as error:
            raise KeyedError(
                (index, "where" if entry["where"] else "boundary"), str(error)
            ) from None
    if problem["share"] is None:
        return parts
    outer = [part for part in parts if part.boundary == 0]
    if not outer:
        raise InputError("a share is given, but no part of the outer boundary is measured")
    if any(part.picked for part in outer):
        raise InputError("a share is given, but a surface that `where` picks has no way to stretch")
    stretch = problem["share"] / sum(part.stop - part.start for part in outer)
    return [
        part
        if part.boundary
        else part._replace(stop=part.start + stretch * (part.stop - part.start))
        for part in parts
    ]


def _named(index: int, entry: dict[str, Any], body: Body) -> list[MeasuredPart]:
    """Return the parts that one entry under `measured` names. A `where` may pick several."""
    keys = {key: entry[key] for key in PART_KEYS if entry[key] is not None}
    if "where" in keys:
        keys["where"] = checked_where(keys["where"])
    covers = named_part(keys, body.domain, body.equation)
    sensors = entry["depth"], entry["measures"]
    if "where" not in keys:
        return [MeasuredPart(index, entry["boundary"], entry["start"], entry["stop"], *sensors)]
    boundaries = np.unique(body.nodes.owner[covers(body.nodes)]).tolist()
    if not boundaries:
        raise InputError(body.nothing_picked("any boundary"))
    if body.domain.dimension == 3:
        return [MeasuredPart(index, boundary, 0, 1, *sensors, covers) for boundary in boundaries]
    return [
        MeasuredPart(index, boundary, start, stop, *sensors)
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

    ends = np.sort(np.round(body.junctions(boundary, is_within), 11) % 1).tolist() or [0.0]
    for start, stop in zip(ends, [*ends[1:], ends[0] + 1], strict=True):
        if is_within(nodes_at(domain, boundary, np.array([(start + stop) / 2]))):
            yield start, stop
