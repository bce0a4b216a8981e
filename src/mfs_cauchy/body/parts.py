"""The keys `where`, `boundary`, `start` and `stop` name a part of a body's boundary.

This module turns them into a function that picks the part's nodes from a `Quadrature`, for known
conditions and for a study's sensors. `where` gives ranges of coordinates. `boundary` is the index
that a node has as its `owner`, with 0 for the outer boundary. `start` and `stop` are fractions:
values of that boundary's parameter, which runs from 0 to 1.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..arrays import Array
from ..equations.equation import Equation
from ..errors import InputError
from ..geometry.domain import Domain
from ..geometry.quadrature import TOLERANCE, Quadrature
from .quantities import number

PART_KEYS = ("where", "boundary", "start", "stop")
Part = Callable[[Quadrature], Array]
"""A part maps nodes to a mask of those that belong to it."""
_PARALLEL = 0.99999
"""A face is normal to an axis if its normal's component along that exceeds this."""


def axes_of(domain: Domain, equation: Equation) -> dict[str, int]:
    """Return the names by which users may call the coordinates, with their indices."""
    axes = {}
    for names in ("xyz", equation.coordinates):
        for index in range(domain.dimension):
            axes[names[index]] = index
    return axes


def named_part(entry: Mapping[str, Any], domain: Domain, equation: Equation) -> Part:
    """Return the part that an entry names. With none of the keys, it is the outer boundary."""
    ranges = ranges_of(entry["where"], domain, equation) if "where" in entry else {}
    start = number(entry.get("start", 0), "start")
    stop = number(entry.get("stop", 1), "stop")
    if not 0 < stop - start <= 1 + 1e-12:
        raise InputError("stop must exceed start by at most 1: they are fractions of a turn")
    boundary = number(entry.get("boundary", 0), "boundary")
    if boundary not in range(len(domain.boundaries)):
        holes = len(domain.holes)
        raise InputError(f"there is no boundary {boundary:g}: the domain has {holes} hole(s)")
    on_any_boundary = bool(ranges) and not entry.keys() & {"boundary", "start", "stop"}
    slack = TOLERANCE * domain.outer.radius

    def covers(nodes: Quadrature) -> Array:
        chosen = on_any_boundary | (nodes.owner == boundary)
        chosen &= (nodes.fractions - start) % 1 <= stop - start
        for axis, (low, high) in ranges.items():
            # Only a face that lies along a limit has the benefit of rounding.
            margin = np.where(np.abs(nodes.normals[:, axis]) > _PARALLEL, slack, 0)
            coordinate = nodes.points[:, axis]
            chosen &= (low - margin < coordinate) & (coordinate < high + margin)
        return chosen

    return covers


def ranges_of(
    where: Mapping[str, Any], domain: Domain, equation: Equation
) -> dict[int, tuple[float, float]]:
    """Return the lowest and highest value of each coordinate that `where` names, by its index."""
    axes = axes_of(domain, equation)
    ranges = {}
    for name, value in where.items():
        if name not in axes:
            hint = "; r and z need --axisymmetric" if name in ("r", "z") else ""
            raise InputError(f"`where` takes {', '.join(axes)}, not '{name}'{hint}")
        if axes[name] in ranges:
            raise InputError(f"`where` takes one number or one [low, high] for {name}")
        ends = value if isinstance(value, list) else [value, value]
        low, high = sorted(number(end, name) for end in ends)
        ranges[axes[name]] = (low, high)
    return ranges
