"""A synthetic Cauchy problem, built from its entry in the config."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..geometry.boundary import SHAPES, Boundary, Samples, apportion, midpoints
from ..geometry.domain import Domain
from ..geometry.sources import place_sources
from ..harmonics import Solution, sum_of_terms, user_function

Spec = Mapping[str, Any]
"""A validated part of the config as plain data, which a job reads without pydantic."""

TEST_POINTS = {2: 720, 3: 1500}
"""On each boundary, by dimension."""


def build_boundary(spec: Spec) -> Boundary:
    arguments = {key: value for key, value in spec.items() if key != "shape"}
    if spec["shape"] == "file":
        from ..files.boundaries import read_boundary

        return read_boundary(Path(spec["path"]), spec["decimal"], spec["sheet"])
    return SHAPES[spec["shape"]](**arguments)


def build_domain(spec: Spec) -> Domain:
    return Domain(build_boundary(spec["outer"]), [build_boundary(hole) for hole in spec["holes"]])


def build_solution(spec: Spec, domain: Domain, frequency: float | None = None) -> Solution:
    """The exact solution, with `frequency` in place of that of each term that has one."""
    terms = spec["solution"]
    if isinstance(terms, str):
        return user_function(terms, spec.get("module_folder"), domain.outer.radius)
    if frequency is not None:
        terms = [term | {"frequency": frequency} if "frequency" in term else term for term in terms]
    return sum_of_terms(terms)


def measured_parts(parts: Sequence[Spec], share: float | None) -> list[tuple[int, float, float]]:
    """(boundary, start, stop) of each part. Those of the outer boundary stretch to `share`."""
    outer = sum(part["stop"] - part["start"] for part in parts if part["boundary"] == 0)
    result = []
    for part in parts:
        stretch = 1 if share is None or part["boundary"] else share / outer
        stop = part["start"] + stretch * (part["stop"] - part["start"])
        result.append((part["boundary"], part["start"], stop))
    return result


class Problem:
    """Exact data at M collocation points, and the exact solution on the whole boundary."""

    def __init__(self, spec: Spec, domain: Domain, cell: Mapping[str, Any]) -> None:
        self.spec, self.domain = spec, domain
        self._solution = build_solution(spec, domain, cell.get("frequency"))
        self._parts = measured_parts(spec["measured"], cell.get("share"))
        sizes = [domain.boundaries[b].measure * (stop - start) for b, start, stop in self._parts]
        counts = apportion(int(cell["M"]), np.array(sizes))
        samples = [
            domain.sample(b, count, start, stop)
            for (b, start, stop), count in zip(self._parts, counts, strict=True)
        ]
        self.collocation = Samples(*map(np.vstack, zip(*samples, strict=True)))
        u, gradient = self._solution(self.collocation.points)
        self.data = np.concatenate([u, np.sum(gradient * self.collocation.normals, axis=1)])
        self.fractions = midpoints(TEST_POINTS[domain.dimension])

    def sources(self, cell: Mapping[str, Any]) -> Array:
        N, placement = int(cell["N"]), self.spec["sources"]
        return np.vstack(place_sources(self.domain, N, cell["R"], cell.get("R_in"), placement))

    @cached_property
    def test_points(self) -> Array:
        return np.vstack([b.sample(len(self.fractions)).points for b in self.domain.boundaries])

    @cached_property
    def truth(self) -> Array:
        return self._solution(self.test_points)[0]

    @cached_property
    def size(self) -> float:
        """max |u| on the boundary, by which errors are divided."""
        return float(np.abs(self.truth).max())

    @cached_property
    def measured(self) -> Array:
        """Which test points lie on a measured part."""
        mask = np.zeros((len(self.domain.boundaries), len(self.fractions)), bool)
        for boundary, start, stop in self._parts:
            mask[boundary] |= (self.fractions - start) % 1 <= stop - start
        return mask.ravel()

    @cached_property
    def noise_amplitude(self) -> Array:
        """What multiplies δ times unit noise in each row of the data."""
        if self.spec["noise"]["kind"] == "multiplicative":
            return self.data
        return np.repeat(np.abs(self.data).reshape(2, -1).max(axis=1), len(self.data) // 2)
