"""A synthetic Cauchy problem, built from its entry in the config."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..experiment.conditions import HIDDEN, Condition, parse_conditions
from ..experiment.rows import KINDS, Rows
from ..experiment.space import Space
from ..experiment.surface import Surface
from ..geometry.boundary import SHAPES, Boundary, apportion, midpoints
from ..geometry.domain import Domain
from ..geometry.patches import Patches
from ..geometry.sources import place_sources
from ..harmonics import Solution, sum_of_terms, user_function
from .variables import substituted

Spec = Mapping[str, Any]
"""A validated part of the config as plain data, which a job reads without pydantic."""

TEST_POINTS = {2: 720, 3: 1500}
"""On each boundary, by dimension."""
EXACT = "exact"
"""In a known condition, stands for the values of the exact solution."""


def build_boundary(spec: Spec) -> Boundary:
    arguments = {key: value for key, value in spec.items() if key != "shape"}
    if spec["shape"] == "file":
        from ..files.boundaries import read_boundary
        from ..files.table import Request

        return read_boundary(Path(spec["path"]), Request((), (), spec["decimal"], spec["sheet"]))
    return SHAPES[spec["shape"]](**arguments)


def build_domain(spec: Spec) -> Domain:
    return Domain(build_boundary(spec["outer"]), [build_boundary(hole) for hole in spec["holes"]])


def build_solution(spec: Spec, domain: Domain) -> Solution:
    if isinstance(terms := spec["solution"], str):
        return user_function(terms, spec.get("module_folder"), domain.outer.radius)
    return sum_of_terms(terms)


def written_conditions(spec: Spec, domain: Domain) -> list[Condition]:
    """The known conditions, with 1 wherever their values are to be exact."""
    entries = [
        {key: 1 if value == EXACT else value for key, value in entry.items()}
        for entry in spec.get("known", ())
    ]
    return parse_conditions(entries, domain, spec.get("conductivity", 1.0), axisymmetric=False)


def made_exact(condition: Condition, solution: Solution) -> Condition:
    def values(patches: Patches) -> Array:
        u, gradient = solution(patches.points)
        dudn = np.sum(gradient * patches.normals, axis=1)
        return np.atleast_2d(condition.of_u * u + condition.of_dudn * dudn)

    return replace(condition, values=values)


def measured_parts(spec: Spec) -> list[Spec]:
    """The parts, of which those of the outer boundary stretch to `share`."""
    parts, share = spec["measured"], spec.get("share")
    outer = sum(part["stop"] - part["start"] for part in parts if part["boundary"] == 0)
    result: list[Spec] = []
    for part in parts:
        stretch = 1 if share is None or part["boundary"] else share / outer
        stop = part["start"] + stretch * (part["stop"] - part["start"])
        result.append({"depth": 0, "measures": KINDS, **part, "stop": stop})
    return result


class Sensors(NamedTuple):
    points: Array
    normals: Array
    measures: Array
    """(points, kinds) booleans."""


def place_sensors(spec: Spec, domain: Domain, count: int) -> Sensors:
    """The parts share the sensors by their sizes."""
    parts, groups = measured_parts(spec), []
    sizes = [domain.boundaries[p["boundary"]].measure * (p["stop"] - p["start"]) for p in parts]
    for part, number in zip(parts, apportion(count, np.array(sizes)), strict=True):
        points, normals = domain.sample(part["boundary"], number, part["start"], part["stop"])
        measures = np.tile([kind in part["measures"] for kind in KINDS], (number, 1))
        groups.append((points - part["depth"] * normals, normals, measures))
    return Sensors(*map(np.vstack, zip(*groups, strict=True)))


@lru_cache(maxsize=1)
def _setting(description: str) -> tuple[Solution, Space]:
    """Neighbouring cells mostly differ in their sensors alone, and then share this work."""
    spec = json.loads(description)
    domain = build_domain(spec)
    solution = build_solution(spec, domain)
    conditions = [made_exact(condition, solution) for condition in written_conditions(spec, domain)]
    return solution, Space(Surface(domain, conditions))


class Problem:
    """Exact data at M sensors, and the exact solution on the whole boundary, in one cell."""

    def __init__(self, template: Spec, cell: Mapping[str, Any]) -> None:
        self.spec = spec = substituted(template, cell)
        setting = {key: value for key, value in spec.items() if key not in ("measured", "share")}
        self.solution, self.space = _setting(json.dumps(setting))
        self.domain = self.space.surface.domain
        self.sensors = place_sensors(spec, self.domain, int(cell["M"]))
        points, normals, measures = self.sensors
        has_u, has_dudn = measures.T
        self.rows = Rows(points[has_u], points[has_dudn], normals[has_dudn])
        u, gradient = self.solution(points)
        self.data = np.concatenate([u[has_u], np.sum(gradient * normals, axis=1)[has_dudn]])
        self.fractions = midpoints(TEST_POINTS[self.domain.dimension])

    def sources(self, cell: Mapping[str, Any]) -> list[Array]:
        """Those of each boundary."""
        N, placement = int(cell["N"]), self.spec["sources"]
        return place_sources(self.domain, N, cell["R"], cell.get("R_in"), placement)

    @cached_property
    def test(self) -> Patches:
        """The points at which errors are taken."""
        count, boundaries = len(self.fractions), range(len(self.domain.boundaries))
        samples = [self.domain.sample(index, count) for index in boundaries]
        points, normals = map(np.vstack, zip(*samples, strict=True))
        fractions = np.tile(self.fractions, len(samples))
        return Patches(points, normals, 0 * fractions, np.repeat(boundaries, count), fractions)

    @cached_property
    def truth(self) -> Array:
        return self.solution(self.test.points)[0]

    @cached_property
    def size(self) -> float:
        """max |u| on the boundary, by which errors are divided."""
        return float(np.abs(self.truth).max())

    @cached_property
    def measured(self) -> Array:
        """Which test points lie on a measured part. Buried sensors measure none."""
        mask = np.zeros(len(self.test.points), bool)
        for part in measured_parts(self.spec):
            within = (self.test.fractions - part["start"]) % 1 <= part["stop"] - part["start"]
            mask |= within & (self.test.owner == part["boundary"]) & (part["depth"] == 0)
        return mask

    @cached_property
    def known(self) -> Array:
        """Which test points have a known condition."""
        return np.asarray(self.space.surface.labels(self.test) != HIDDEN)

    @cached_property
    def hidden(self) -> Array:
        """The test points that are neither measured nor known; if none, all that are not known."""
        hidden = ~self.measured & ~self.known
        return hidden if hidden.any() else ~self.known

    @cached_property
    def noise_amplitude(self) -> Array:
        """What multiplies δ times unit noise in each row of the data."""
        if self.spec["noise"]["kind"] == "multiplicative":
            return self.data
        amplitude = np.empty(len(self.data))
        for part in self.rows.kinds.values():
            amplitude[part] = np.abs(self.data[part]).max()
        return amplitude
