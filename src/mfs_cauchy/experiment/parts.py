"""An experiment divides the surface into known, measured and hidden parts."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..body.conditions import HIDDEN, UnknownH
from ..geometry.quadrature import Quadrature
from .experiment import Experiment

MEASURED_PART, HIDDEN_PART = "measured part", "hidden part"


class BoundaryPart(NamedTuple):
    """A part is all the patches of one kind on one boundary."""

    boundary: int
    kind: str
    nodes: Array
    """This is a mask over the patches."""


def boundary_name(index: int) -> str:
    return f"hole {index}" if index else "outer boundary"


def parts_of(experiment: Experiment, nodes: Quadrature) -> list[BoundaryPart]:
    """Return parts that cover the surface. One whose h is unknown is hidden, even under sensors."""
    body = experiment.body
    labels = body.labels(nodes)
    sensors = experiment.observations.select(experiment.used).points
    sensed = body.sensed(sensors, nodes.points, nodes.normals)
    for chosen in parts_with_unknown_h(experiment, nodes).values():
        sensed = sensed & ~chosen
    kinds = [
        *(
            (f"known part {index + 1} ({condition.wording})", labels == index)
            for index, condition in body.known.items()
        ),
        (MEASURED_PART, (labels == HIDDEN) & sensed),
        (HIDDEN_PART, (labels == HIDDEN) & ~sensed),
    ]
    parts = [
        BoundaryPart(index, kind, of_kind & (nodes.owner == index))
        for index in range(len(body.domain.boundaries))
        for kind, of_kind in kinds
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
    """Return the mask of the patches of each condition with an unknown h, by its index.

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
            chosen = unmeasured if unmeasured.any() else chosen
        if np.any(chosen):
            masks[index] = chosen
    return masks
