"""This module divides a body's boundary into the parts by which results are reported.

A *known* part has a boundary condition. The rest is *measured* near sensors that lie on the
boundary, and *hidden* elsewhere. Heat flows, peaks, h and the figures are given part by part.

A part is a mask over the nodes of a boundary quadrature. `Body.labels` gives each node the index of
its known condition, or `HIDDEN` if it has none. Boundary 0 is the outer one, and the rest are
holes.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..body.conditions import HIDDEN, UnknownH
from ..geometry.quadrature import Quadrature
from .experiment import Experiment

MEASURED_PART = "measured part"
HIDDEN_PART = "hidden part"


class BoundaryPart(NamedTuple):
    """A part is all the nodes of one kind on one boundary."""

    boundary: int
    kind: str
    nodes: Array
    """This is a mask over the nodes of the quadrature."""


def boundary_name(index: int) -> str:
    return f"hole {index}" if index else "outer boundary"


def parts_of(experiment: Experiment, nodes: Quadrature) -> list[BoundaryPart]:
    """Return parts that cover the boundary. One with an unknown h is hidden, even under sensors."""
    body = experiment.body
    labels = body.labels(nodes)
    sensors = experiment.observations.select(experiment.used).points
    is_measured = body.sensed(sensors, nodes.points, nodes.normals)
    for has_unknown_h in parts_with_unknown_h(experiment, nodes).values():
        is_measured = is_measured & ~has_unknown_h

    masks = {}
    for index, condition in body.known.items():
        masks[f"known part {index + 1} ({condition.wording})"] = labels == index
    masks[MEASURED_PART] = (labels == HIDDEN) & is_measured
    masks[HIDDEN_PART] = (labels == HIDDEN) & ~is_measured

    parts = [
        BoundaryPart(boundary, kind, mask & (nodes.owner == boundary))
        for boundary in range(len(body.domain.boundaries))
        for kind, mask in masks.items()
    ]
    return [part for part in parts if part.nodes.any()]


def sought_parts(parts: list[BoundaryPart]) -> list[int]:
    """Return the indices of the hidden parts, or of the measured parts if none is hidden."""
    kinds = [part.kind for part in parts]
    sought = HIDDEN_PART if HIDDEN_PART in kinds else MEASURED_PART
    return [index for index, kind in enumerate(kinds) if kind == sought]


def part_name(part: BoundaryPart, parts: list[BoundaryPart]) -> str:
    """Return the part's name in a result. A boundary's only part has the boundary's name."""
    is_alone = sum(other.boundary == part.boundary for other in parts) == 1
    return boundary_name(part.boundary) + ("" if is_alone else f", {part.kind}")


def parts_with_unknown_h(experiment: Experiment, nodes: Quadrature) -> dict[int, Array]:
    """Return, by its index, the nodes of each condition whose heat transfer coefficient is sought.

    A condition that names no part leaves out where the flux is measured, unless nothing else is
    left.
    """
    body = experiment.body
    masks = {}
    for index, condition in enumerate(body.conditions):
        if not isinstance(condition, UnknownH):
            continue
        chosen = condition.covers(nodes) & (body.labels(nodes) == HIDDEN)
        if condition.takes_the_rest:
            sensors = experiment.observations.select(experiment.used).dudn_points
            unmeasured = chosen & ~body.sensed(sensors, nodes.points, nodes.normals)
            if unmeasured.any():
                chosen = unmeasured
        if np.any(chosen):
            masks[index] = chosen
    return masks
