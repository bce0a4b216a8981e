"""Measurements, and their checks against a domain."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..errors import InputError, PointError, coordinates
from ..geometry.boundary import unit
from ..geometry.domain import Domain
from .rows import KINDS, Rows

MAX_SENSORS = 300_000
_LEAST_VALUES = 4
_SENSOR_SLACK = 0.05
"""How far a sensor may lie from the nearest boundary, in units of that boundary's radius."""


@dataclass(frozen=True)
class CauchyData:
    """The potential `u` and its outward normal derivative `dudn` at (n, d) boundary points.

    Values have the shape (n,) or (frames, n), with NaN for "not measured". Normals come from the
    boundary, and the noise's standard deviations from the data, unless they are given.
    """

    points: ArrayLike
    u: ArrayLike
    dudn: ArrayLike | None = None
    normals: ArrayLike | None = field(default=None, kw_only=True)
    u_std: ArrayLike | None = field(default=None, kw_only=True)
    dudn_std: ArrayLike | None = field(default=None, kw_only=True)


class Readings:
    """Checked data as (frames, rows) arrays: u at every point, then dudn at every point."""

    def __init__(self, domain: Domain, data: CauchyData, insulated: bool) -> None:
        self.points = domain.as_points(data.points)
        if len(self.points) > MAX_SENSORS:
            raise InputError(f"{len(self.points):,} sensors are past the limit of {MAX_SENSORS:,}")
        self.has_frames = max(np.ndim(data.u), np.ndim(data.dudn)) > 1  # type: ignore[arg-type]
        self.warnings: list[str] = []
        u, dudn, u_std, dudn_std = self._arrays(data)
        nearest, self.owner = domain.nearest(self.points)
        self._check_positions(domain, np.abs(nearest.distance))
        normals, given = self._normals(data, nearest.normals)
        self._drop(dudn, nearest.at_corner & ~given, "at corners, where there is no one normal")
        if insulated:
            on_wall = self.owner == 0
            dudn[(dudn == 0) & on_wall] = np.nan
            self._drop(dudn, on_wall, "on the insulated boundary, where the flux is zero")
        _check_counts(u, dudn, insulated)
        self.rows = Rows(self.points, self.points, normals)
        self.values = np.hstack([u, dudn])
        self.stated = np.hstack([_stated("u", u, u_std), _stated("dudn", dudn, dudn_std)])

    def _arrays(self, data: CauchyData) -> list[Array]:
        names, count = (*KINDS, "u_std", "dudn_std"), len(self.points)
        arrays = [np.asarray(getattr(data, name), float) for name in names]  # None becomes NaN
        frames = max(len(array) if array.ndim == 2 else 1 for array in arrays[:2])
        for name, array in zip(names, arrays, strict=True):
            if array.shape not in ((), (count,), (frames, count)):
                raise InputError(
                    f"{name} has the shape {array.shape}, but there are {count} points"
                )
            if (huge := np.abs(np.atleast_2d(array)) > 1e100).any():
                raise PointError(huge.any(axis=0).argmax(), f"{name} is infinite or beyond 1e100")
        return [np.array(np.broadcast_to(array, (frames, count))) for array in arrays]

    def _check_positions(self, domain: Domain, distance: Array) -> None:
        if (far := distance > _SENSOR_SLACK * domain.radii[self.owner]).any():
            first = far.argmax()
            raise PointError(
                first,
                f"the sensor at {coordinates(self.points[first])} is {distance[first]:.3g} from "
                f"the nearest boundary ({far.sum()} of {len(far)} sensors are that far off). "
                f"Are the units mixed? The sensors span {np.ptp(self.points, axis=0).max():.3g} "
                f"and {domain.names[0]} spans {np.ptp(domain.outer.nodes, axis=0).max():.3g}",
            )

    def _normals(self, data: CauchyData, own: Array) -> tuple[Array, Array]:
        """Unit normals, and which of them the user gave."""
        normals = np.full(own.shape, np.nan) if data.normals is None else np.asarray(data.normals)
        if normals.shape != own.shape:
            raise InputError(f"the normals need the shape of the points, {own.shape}")
        given = ~np.isnan(normals).all(axis=1)
        normals = np.where(given[:, None], unit(normals), own)
        if (bad := ~(np.sum(normals * own, axis=1) > -0.5) | ~normals.any(axis=1)).any():
            raise PointError(
                bad.argmax(),
                f"the normal {coordinates(normals[bad.argmax()])} does not point out of the "
                f"domain, as {coordinates(own[bad.argmax()].round(3))} does",
            )
        return normals, given

    def _drop(self, dudn: Array, where: Array, reason: str) -> None:
        if count := np.count_nonzero(~np.isnan(dudn[:, where]).all(axis=0)):
            self.warnings.append(f"the flux of {count} sensor(s) is not used: they lie {reason}")
        dudn[:, where] = np.nan


def _check_counts(u: Array, dudn: Array, insulated: bool) -> None:
    if np.isnan(dudn).all() and not insulated:
        raise InputError(
            "there is no flux information: give dudn or a flux, or declare the outer boundary "
            "insulated (--insulated)"
        )
    for name, values in [("u", u)] if insulated else [("u", u), ("dudn", dudn)]:
        counts = np.count_nonzero(~np.isnan(values), axis=1)
        if counts.min() < _LEAST_VALUES:
            frame = f" in time frame {counts.argmin() + 1}" if len(values) > 1 else ""
            raise InputError(
                f"too few points: {name} has {counts.min()} value(s){frame}, and at least "
                f"{_LEAST_VALUES} are needed"
            )


def _stated(name: str, values: Array, std: Array) -> Array:
    """The noise of every measured value, or NaN throughout."""
    measured = ~np.isnan(values)
    if (negative := measured & (std < 0)).any():
        frame, index = np.argwhere(negative)[0]
        raise PointError(index, f"{name}_std is negative", frame)
    if not (std[measured] > 0).any():
        return np.full(values.shape, np.nan)
    if (missing := measured & np.isnan(std)).any():
        cause = f"{name}_std is missing; give it for every value of {name}, or for none"
        frame, index = np.argwhere(missing)[0]
        raise PointError(index, cause, frame)
    return np.where(measured, std, np.nan)
