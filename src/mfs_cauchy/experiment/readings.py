"""This module holds a user's measurements, and checks them against the domain.

`CauchyData` is what the user gives. `Experiment` turns it into `Readings`, which have one shape, a
normal for every sensor, and no sensor outside the domain. Bad data raise an `InputError`, or a
`PointError` if one sensor is to blame.
"""

from dataclasses import dataclass, field
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..body.quantities import number
from ..errors import InputError, PointError, coordinates
from ..geometry.boundary import Nearest, unit
from ..geometry.domain import Domain
from .observations import KINDS

MAX_SENSORS = 300_000
_SENSOR_SLACK = 0.05
"""A sensor may lie beyond a boundary, or take its normal, within this many of its radii."""
_MOST_MISPLACED = 0.2
"""This is the largest `position_std` that is accepted, in units of the domain's radius."""
_UNIT_RATIOS = (10, 25.4, 1 / 0.0254, 100, 304.8, 1e3, 1e6)
"""These are the ratios between the units of length that are likely to be mixed up."""
_SENSORS_FOR_UNITS = 500
"""The units are checked on at most this many sensors."""
_FITS = 0.01
"""Rescaled sensors fit the domain if they lie outside it by less than this many radii."""
_LEAST_COSINE = -0.5
"""A given normal points inwards if its cosine with the boundary's normal is not above this."""


@dataclass(frozen=True)
class CauchyData:
    """Measurements at points on the boundary or inside the domain. NaN is "not measured".

    Args:
        points: (n, d) positions, in the domain's unit of length.
        u: (n,) or (frames, n) potentials or temperatures, in any one unit.
        dudn: derivatives along the outward normal, of the same shape, in that unit per length.
            A heat flux q that leaves the domain is dudn = −q/k.
        normals: (n, d) directions of those derivatives; by default the boundary's normals.
        u_std: the standard deviation of the noise in u: a number, (n,) or (frames, n). By default
            it is estimated.
        dudn_std: the same for dudn.
        position_std: how far the sensors may be from their points, as a standard deviation on
            each axis: a number or (n,). By default they are taken to be in their places.
        u_offset_std: the standard deviation of one error that all readings of u share, such as a
            camera's calibration. It does not average away. By default there is none.

    Example:
        >>> data = CauchyData([(0, 0), (1, 0)], u=[300.1, 301.9], dudn=[-5, np.nan], u_std=0.1)
        >>> data.u_std
        0.1
    """

    points: ArrayLike
    u: ArrayLike
    dudn: ArrayLike | None = None
    normals: ArrayLike | None = field(default=None, kw_only=True)
    u_std: ArrayLike | None = field(default=None, kw_only=True)
    dudn_std: ArrayLike | None = field(default=None, kw_only=True)
    position_std: ArrayLike | None = field(default=None, kw_only=True)
    u_offset_std: float | None = field(default=None, kw_only=True)


class Readings:
    """Readings are checked data, with a (frames, points) array for each kind, "u" and "dudn".

    Attributes:
        values: the readings of each kind, with NaN in gaps.
        stated: the standard deviations of their noise, or NaN where none is stated.
        nearest: each sensor's nearest point of the boundary, with the normal there and the signed
            distance, which is negative inside the domain.
        owner: the index of that boundary, which is 0 for the outer one and positive for a hole.
        normals: the (points, d) directions along which the derivatives were measured.
    """

    def __init__(
        self, domain: Domain, data: CauchyData, located: tuple[Nearest, Array] | None = None
    ) -> None:
        """Check the data. `located` is `domain.nearest` of their points, if that is at hand."""
        self.points = domain.as_points(data.points)
        if len(self.points) > MAX_SENSORS:
            raise InputError(f"{len(self.points):,} sensors are past the limit of {MAX_SENSORS:,}")
        self.has_frames = max(np.ndim(data.u), np.ndim(data.dudn)) > 1  # type: ignore[arg-type]
        self.warnings: list[str] = []
        u, dudn, u_std, dudn_std = self._arrays(data)
        self.values = {"u": u, "dudn": dudn}
        self.stated = {"u": u_std, "dudn": dudn_std}
        self.position_std = self._position_std(data, domain)
        self.u_offset_std = _offset_std(data)
        self.nearest, self.owner = located or domain.nearest(self.points)
        slack = _SENSOR_SLACK * domain.radii[self.owner]
        self._check_inside(domain, outside=self.nearest.distance > slack)
        self.normals = self._normals(data, self.nearest, buried=self.nearest.distance < -slack)
        has_noisy = any(
            (~np.isnan(self.values[kind]) & (self.stated[kind] != 0)).any() for kind in KINDS
        )
        for kind in KINDS:
            self.stated[kind] = _stated(kind, self.values[kind], self.stated[kind], has_noisy)

    def drop_flux(self, where: Array, reason: str) -> None:
        """Set the flux of the sensors in a mask to NaN, with a warning if any had a reading."""
        dudn = self.values["dudn"]
        count = np.count_nonzero(~np.isnan(dudn[:, where]).all(axis=0))
        if count:
            self.warnings.append(f"the flux of {count} sensor(s) is not used: they lie {reason}")
        dudn[:, where] = np.nan

    def _arrays(self, data: CauchyData) -> list[Array]:
        """Return u, dudn, u_std and dudn_std, checked and broadcast to (frames, points)."""
        names = (*KINDS, "u_std", "dudn_std")
        count = len(self.points)
        arrays = [np.asarray(getattr(data, name), float) for name in names]  # None becomes NaN
        frames = max(len(array) if array.ndim == 2 else 1 for array in arrays[:2])
        for name, array in zip(names, arrays, strict=True):
            if array.shape not in ((), (count,), (frames, count)):
                raise InputError(
                    f"{name} has the shape {array.shape}, but there are {count} points"
                )
            huge = np.abs(np.atleast_2d(array)) > 1e100
            if huge.any():
                raise PointError(huge.any(axis=0).argmax(), f"{name} is infinite or beyond 1e100")
        return [np.array(np.broadcast_to(array, (frames, count))) for array in arrays]

    def _position_std(self, data: CauchyData, domain: Domain) -> Array:
        """Return the standard uncertainty of each sensor's position, or 0 where none is stated."""
        std = np.asarray(data.position_std, float)
        count = len(self.points)
        if std.shape not in ((), (count,)):
            raise InputError(
                f"position_std has the shape {std.shape}, but there are {count} points"
            )
        std = np.broadcast_to(np.where(np.isnan(std), 0, std), count)
        if (std < 0).any():
            raise PointError((std < 0).argmax(), "position_std is negative")
        vast = std > _MOST_MISPLACED * domain.outer.radius
        if vast.any():
            cause = f"a position_std of {std[vast][0]:g} leaves the sensor's place unknown"
            raise PointError(vast.argmax(), f"{cause}. Are the units mixed? {self._spans(domain)}")
        return std

    def _spans(self, domain: Domain) -> str:
        """Return a sentence that compares the sensors' extent with the outer boundary's."""
        sensors = np.ptp(self.points, axis=0).max()
        outline = np.ptp(domain.outer.nodes, axis=0).max()
        return f"The sensors span {sensors:.3g} and {domain.names[0]} spans {outline:.3g}"

    def _check_inside(self, domain: Domain, outside: Array) -> None:
        """Refuse the first sensor in the mask `outside`."""
        if outside.any():
            first = outside.argmax()
            side = "inside" if self.owner[first] else "outside"
            raise PointError(
                first,
                f"the sensor at {coordinates(self.points[first])} is not in the domain: it lies "
                f"{self.nearest.distance[first]:.3g} {side} {domain.names[self.owner[first]]} "
                f"({outside.sum()} of {len(outside)} sensors are that far off). "
                f"Are the units mixed? {self._spans(domain)}",
            )

    def check_units(self, domain: Domain) -> None:
        """Refuse, or warn of, positions that seem to be in too large a unit.

        Such positions huddle about the origin, which may lie in the domain. Sensors on or about a
        central hole do so too, and rightly.
        """
        from_holes = np.where(self.owner > 0, np.abs(self.nearest.distance), np.inf)
        if (from_holes < _SENSOR_SLACK * domain.radii[self.owner]).all():
            return
        sample = self.points[:: ceil(len(self.points) / _SENSORS_FOR_UNITS)]
        span = np.ptp(sample, axis=0).max()
        outline = np.ptp(domain.outer.nodes, axis=0).max()
        for ratio in reversed(_UNIT_RATIOS):
            if not 0 < ratio * span < 1.1 * outline:
                continue
            nearest, owner = domain.nearest(ratio * sample)
            distances = nearest.distance / domain.radii[owner]
            if distances.max() < _FITS:
                doubt = (
                    f"the sensors huddle about the origin, and would fit the domain if their "
                    f"coordinates were {ratio:.4g} times as large. Are the units mixed? "
                    f"{self._spans(domain)}"
                )
                is_about_a_hole = (self.owner > 0).all()
                are_all_on_boundary = distances.min() > -_FITS
                # Buried sensors may fit at a ratio of 10 by chance, so that gets only a warning.
                if not is_about_a_hole and (ratio > 10 or are_all_on_boundary):
                    raise InputError(f"{doubt}; if that is right, move the origin away from them")
                self.warnings.append(doubt)
                return

    def _normals(self, data: CauchyData, nearest: Nearest, buried: Array) -> Array:
        """Return the (points, d) unit vectors along which the derivatives were measured.

        The flux of a sensor at a corner is dropped, unless its normal is given.
        """
        of_boundary = nearest.normals
        if data.normals is None:
            normals = np.full(of_boundary.shape, np.nan)
        else:
            normals = np.asarray(data.normals)
        if normals.shape != of_boundary.shape:
            raise InputError(f"the normals need the shape of the points, {of_boundary.shape}")
        given = ~np.isnan(normals).all(axis=1)
        has_flux = ~np.isnan(self.values["dudn"]).all(axis=0)
        # A unit vector is left alone, since even rounding shows in an ill-conditioned matrix.
        is_unit = np.abs(np.linalg.norm(normals, axis=1, keepdims=True) - 1) < 1e-14
        normals = np.where(is_unit, normals, unit(normals))
        normals = np.where(given[:, None], normals, of_boundary)
        is_outward = buried | (np.sum(normals * of_boundary, axis=1) > _LEAST_COSINE)
        is_nonzero = np.abs(normals).sum(axis=1) > 0
        check_outward(normals, of_boundary, has_flux & ~(is_outward & is_nonzero))
        lacks_direction = has_flux & buried & ~given
        if lacks_direction.any():
            first = lacks_direction.argmax()
            raise PointError(
                first,
                f"the sensor at {coordinates(self.points[first])} is buried "
                f"{-nearest.distance[first]:.3g} deep, so its flux needs a direction; give nx and "
                f"ny. Or are the units mixed?",
            )
        self.drop_flux(nearest.at_corner & ~given, "at corners, where there is no one normal")
        return normals


def _offset_std(data: CauchyData) -> float:
    """Return the checked standard uncertainty of the offset in u, or 0 if none is stated."""
    std = number(0 if data.u_offset_std is None else data.u_offset_std, "u_offset_std")
    if std < 0:
        raise InputError(f"u_offset_std must not be negative, as {std:g} is")
    return std


def check_outward(normals: Array, boundary_normals: Array, wrong: Array) -> None:
    """Refuse the first of the (n, d) `normals` that the mask `wrong` marks."""
    if wrong.any():
        first = wrong.argmax()
        raise PointError(
            first,
            f"the normal {coordinates(normals[first])} does not point out of the "
            f"domain, as {coordinates(boundary_normals[first].round(3))} does",
        )


def _stated(name: str, values: Array, std: Array, has_noisy: bool) -> Array:
    """Return the stated noise of every measured value of one kind, or NaN where there is none.

    If only zeros are stated, they mean exact values only if `has_noisy`: some reading of either
    kind has a noise that is not stated as 0, which sets them apart.
    """
    measured = ~np.isnan(values)
    negative = measured & (std < 0)
    if negative.any():
        frame, index = np.argwhere(negative)[0]
        raise PointError(index, f"{name}_std is negative", frame)
    if not (std[measured] > 0).any():
        return np.where(measured & (std == 0) & has_noisy, 0, np.nan)
    missing = measured & np.isnan(std)
    if missing.any():
        cause = f"{name}_std is missing; give it for every value of {name}, or for none"
        frame, index = np.argwhere(missing)[0]
        raise PointError(index, cause, frame)
    return np.where(measured, std, np.nan)
