"""This module defines smooth closed curves (x(θ), y(θ)), where θ = 2π · fraction.

The outward normal is (y′, −x′) scaled to length 1. The derivatives come from a complex step,
x′(θ) = Im x(θ + ih)/h, which is free of cancellation.

Users name these curves in a config or build them in Python, as boundaries of a `Domain`. Each is a
`Loop`: a closed curve whose parameter, the fraction, runs from 0 to 1.
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .boundary import (
    CURVE_VERTICES,
    Loop,
    Nearest,
    Samples,
    nearest_on_round,
    require_positive,
    unit,
)
from .polygon import Polygon


class Curve(Loop):
    """A curve is a smooth loop that needs only `trace`. A fine polygon gives its distances."""

    centre: tuple[float, float]

    @abstractmethod
    def trace(self, theta: Array) -> tuple[Array, Array]:
        """Return x(θ) and y(θ) about the centre, anticlockwise.

        The formula must be analytic, because θ may be complex.
        """

    def at(self, fractions: Array) -> Samples:
        h = 1e-100
        x, y = self.trace(2 * np.pi * fractions + 1j * h)
        points = np.column_stack([x.real, y.real]) + self.centre
        normals = unit(np.column_stack([y.imag, -x.imag]) / h)
        return Samples(points, normals)

    @cached_property
    def _polygon(self) -> Polygon:
        x, y = self.trace(np.linspace(0, 2 * np.pi, CURVE_VERTICES, endpoint=False))
        return Polygon((np.column_stack([x, y]) + self.centre).tolist())

    @property
    def centroid(self) -> Array:
        return np.array(self.centre, float)

    @property
    def nodes(self) -> Array:
        return self._polygon.nodes

    @property
    def measure(self) -> float:
        return self._polygon.measure

    @property
    def core(self) -> tuple[Array, float]:
        return self._polygon.core

    def nearest(self, points: Array) -> Nearest:
        return self._polygon.nearest(points)

    def offset(self, distance: float, count: int) -> Array:
        return self._polygon.offset(distance, count)


class Circle(Curve, name="circle"):
    """A circle. Fractions of it are fractions of the angle, anticlockwise from the x axis.

    Args:
        radius: in the unit of length that all points share.
        centre: (x, y).

    Example:
        >>> points, normals = Circle(radius=2).sample(1, start=0, stop=0.5)
        >>> points.round(9), normals.round(9)
        (array([[0., 2.]]), array([[0., 1.]]))
    """

    def __init__(self, radius: float = 1.0, centre: tuple[float, float] = (0.0, 0.0)) -> None:
        require_positive(radius=radius)
        self.radius = radius
        self.centre = centre

    def trace(self, theta: Array) -> tuple[Array, Array]:
        return self.radius * np.cos(theta), self.radius * np.sin(theta)

    def nearest(self, points: Array) -> Nearest:
        return nearest_on_round(self.centroid, self.radius, points)


@dataclass(eq=False)
class Ellipse(Curve, name="ellipse"):
    """An ellipse. Fractions of it are fractions of a turn of θ in (a cos θ, b sin θ).

    Args:
        a: the semi-axis along x before turning, as a length.
        b: the other semi-axis.
        centre: (x, y).
        degrees: by how much it is turned anticlockwise.

    Example:
        >>> Ellipse(a=3, b=1).sample(1, start=0, stop=0.5).points.round(9)
        array([[0., 1.]])
    """

    a: float
    b: float
    centre: tuple[float, float] = (0.0, 0.0)
    degrees: float = 0.0

    def __post_init__(self) -> None:
        require_positive(a=self.a, b=self.b)

    def trace(self, theta: Array) -> tuple[Array, Array]:
        x = self.a * np.cos(theta)
        y = self.b * np.sin(theta)
        cos = np.cos(np.radians(self.degrees))
        sin = np.sin(np.radians(self.degrees))
        return cos * x - sin * y, sin * x + cos * y


@dataclass(eq=False)
class CassiniOval(Curve, name="cassini"):
    """The points whose distances to (±a, 0) multiply to b². Fractions are of the polar angle.

    Args:
        a: half the distance between the foci, as a length.
        b: a length above a. The nearer it is to a, the narrower the waist.
        centre: (x, y).

    Example:
        >>> CassiniOval(a=3, b=5).sample(1, start=0, stop=0.5).points.round(9)
        array([[0., 4.]])
    """

    a: float = 1.0
    b: float = 1.01
    centre: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        require_positive(a=self.a, b=self.b)
        if self.b <= self.a:
            raise InputError("b must exceed a, or the oval falls into two loops")

    def trace(self, theta: Array) -> tuple[Array, Array]:
        root = np.sqrt((self.b / self.a) ** 4 - np.sin(2 * theta) ** 2)
        r = self.a * np.sqrt(np.cos(2 * theta) + root)
        return r * np.cos(theta), r * np.sin(theta)
