"""A field as Datasets: the result that users keep, and the view that a figure needs."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.spatial import Delaunay

from ..arrays import Array
from ..experiment.rows import KINDS
from ..geometry.domain import Domain
from .field import Field

_OUTLINE_POINTS = 360
_VIEW_POINTS = 6000
_MEANINGS = {
    "time": "time",
    "u": "potential",
    "u_std": "standard deviation of u; the 95% band is u +- 1.96 u_std",
    "dudn": "derivative of u along the normal that points out of the domain",
    "dudn_std": "standard deviation of dudn",
    "alpha": "regularization parameter; for auto, that of its likeliest layout",
    "boundary": "0 for the outer boundary, then the holes in order",
    "cells": "indices of the points of each segment or triangle",
    **{axis: f"{axis} coordinate" for axis in "xyz"},
    **{f"n{axis}": f"{axis} component of the outward normal" for axis in "xyz"},
    **{f"{kind}_noise": f"root mean square noise of the measured {kind}" for kind in KINDS},
    **{f"{kind}_misfit": f"root mean square of measured minus fitted {kind}" for kind in KINDS},
}


def boundary_mesh(domain: Domain) -> tuple[Array, Array, Array, Array]:
    """Points, outward normals, each point's boundary, and the segments or triangles."""
    parts, start = [], 0
    for index, boundary in enumerate(domain.boundaries):
        if domain.dimension == 2:
            points, normals = boundary.sample(_OUTLINE_POINTS)
            cells = (np.arange(len(points))[:, None] + (0, 1)) % len(points)
        else:
            points, cells = boundary.nodes, boundary.triangles
            normals = boundary.nearest(points).normals
        parts.append((points, -normals if index else normals, [index] * len(points), cells + start))
        start += len(points)
    points, normals, owners, cells = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    return points, normals, owners, cells


def result_dataset(field: Field, at: Array | None, times: Array | None) -> xr.Dataset:
    """The field at the given points, or else on the boundaries with its normal derivative."""
    frames = [] if times is None else ["time"]
    variables: dict[str, Any] = {}
    coords: dict[str, Any] = {name: (name, times) for name in frames}
    if at is None:
        points, normals, owners, cells = boundary_mesh(field.domain)
    else:
        points, normals = at, None
    for kind, along in [("u", None)] + ([] if normals is None else [("dudn", normals)]):
        for name, values in zip((kind, f"{kind}_std"), field.evaluate(points, along), strict=True):
            variables[name] = ([*frames, "point"], values)
    coords |= {axis: ("point", values) for axis, values in zip("xyz", points.T, strict=False)}
    if normals is not None:
        variables |= {f"n{axis}": ("point", n) for axis, n in zip("xyz", normals.T, strict=False)}
        variables["cells"], coords["boundary"] = (("cell", "corner"), cells), ("point", owners)
    variables["alpha"] = (frames, field.alpha)
    for kind in KINDS:
        if not np.isnan(field.noise[kind]).all():
            variables[f"{kind}_noise"] = (frames, _root_mean_square(field.noise[kind]))
            variables[f"{kind}_misfit"] = (frames, _root_mean_square(field.residuals[kind]))
    result = xr.Dataset(variables, coords, {"warnings": "\n".join(field.warnings)})
    for name in map(str, result.variables):
        result[name].attrs["long_name"] = _MEANINGS[name]
    return result


def _root_mean_square(values: Array) -> Array:
    return np.sqrt(np.nansum(values**2, axis=-1) / np.maximum((~np.isnan(values)).sum(axis=-1), 1))


def view_dataset(field: Field, frame: int | None = None) -> xr.Dataset:
    """One frame, by default the one whose field varies most, on triangles and at the sensors."""
    domain = field.domain
    points, _, owners, triangles = boundary_mesh(domain)
    if domain.dimension == 2:
        points, triangles = _fill(domain, points)
        owners = np.append(owners, [-1] * (len(points) - len(owners)))
    elif domain.holes:
        triangles = triangles[owners[triangles[:, 0]] > 0]
    u, u_std = np.atleast_2d(*field.evaluate(points))
    frame = int(np.ptp(u, axis=1).argmax()) if frame is None else frame
    scaled = [np.atleast_2d(field.residuals[kind] / field.noise[kind])[frame] for kind in KINDS]
    return xr.Dataset(
        {
            "points": (("point", "axis"), points),
            "boundary": ("point", owners),
            "triangles": (("triangle", "corner"), triangles),
            "u": ("point", u[frame]),
            "u_std": ("point", u_std[frame]),
            "sensors": (("sensor", "axis"), field.sensors),
            "residual": (("kind", "sensor"), scaled),
        },
        {"kind": list(KINDS)},
        {"title": f"frame {frame % len(u) + 1} of {len(u)}" if len(u) > 1 else ""},
    )


def _fill(domain: Domain, outline: Array) -> tuple[Array, Array]:
    """The outline's points followed by a lattice inside, and triangles that cover the domain."""
    low, span = outline.min(axis=0), np.ptp(outline, axis=0)
    step = np.sqrt(span.prod() / _VIEW_POINTS)
    lattice = low + np.mgrid[: span[0] : step, : span[1] : step].reshape(2, -1).T
    points = np.vstack([outline, lattice[domain.nearest(lattice)[0].distance < -step / 2]])
    triangles = Delaunay((points - low) / span.max()).simplices
    inside = domain.nearest(points[triangles].mean(axis=1))[0].distance < -1e-6 * step
    return points, triangles[inside]
