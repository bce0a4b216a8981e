"""This module turns a reconstructed field into the Dataset that users keep."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ...arrays import Array
from ...body.conditions import HIDDEN
from ...body.materials import Materials
from ...body.resolution import COARSE, Resolution
from ...equations.laplace import LAPLACE
from ...errors import InputError
from ...experiment.experiment import Experiment
from ...experiment.observations import KINDS
from ...experiment.parts import boundary_name, parts_with_unknown_h
from ...geometry.boundary import Samples
from ...geometry.domain import Domain
from ...reconstruction.field import Field
from ...reconstruction.quantities.flows import heat_flows
from ...reconstruction.tolerances.parameter_posterior import ParameterPosterior
from ...reconstruction.wear.wall import WornWall
from .faces import face_dataset
from .netcdf import provenance
from .quantities import h_dataset, peak_dataset

MAX_RESULTS = 50_000_000
"""This is the limit on the number of frames times the number of points."""
TITLE = "A reconstruction from Cauchy data"
_OUTLINE_POINTS = 360
_LEAST_VERTICES = 500
"""A subdivided mesh has at least this many. A box from CAD has eight, and none on its faces."""
_MEANINGS = {
    "time": "time",
    "u": "potential",
    "u_std": "standard deviation of u; the 95% band is u +- 1.96 u_std",
    "dudn": "derivative of u along the normal that points out of the domain",
    "dudn_std": "standard deviation of dudn",
    "flux": "-k dudn: positive where heat leaves the domain",
    "flux_std": "standard deviation of flux",
    "sensor_name": "name of the sensor",
    "part": "a boundary, or a part of one",
    "heat_flow": "integral of the flux over the part: positive where heat leaves the domain",
    "heat_flow_std": "standard deviation of heat_flow",
    "heat_generated": "heat that the sources in the body generate",
    "source": "of uncertainty; noise includes the detail that the sensors cannot resolve",
    "heat_flow_budget": "share of the variance of heat_flow that comes from the source",
    "input": "a conductivity or known value that has a tolerance",
    "input_units": "the unit in which the input was given, and is reported",
    "input_stated": "its stated value; the mean, if it varies",
    "input_stated_std": "its stated tolerance",
    "input_estimate": "its value in the light of the data",
    "input_estimate_std": "standard deviation of input_estimate",
    "alpha": "regularization parameter; for auto, that of its likeliest layout",
    "resolution": "length of the finest detail on the hidden part that the result can show",
    "boundary": "0 for the outer boundary, then the holes in order",
    "cells": "indices of the points of each segment or triangle",
    **{axis: f"{axis} coordinate" for axis in "xyz"},
    **{f"n{axis}": f"{axis} component of the outward normal" for axis in "xyz"},
    **{f"{kind}_noise": f"root mean square noise of the measured {kind}" for kind in KINDS},
    **{f"sensor_{axis}": f"{axis} coordinate of the sensor" for axis in "xyz"},
    **{f"{kind}_suspect": f"1 where the sensor of {kind} seems dead or stuck" for kind in KINDS},
    **{f"{kind}_misfit": f"root mean square of measured minus fitted {kind}" for kind in KINDS},
}


def boundary_mesh(
    domain: Domain, subdivided: bool, resolution: Resolution = COARSE
) -> tuple[Array, Array, Array, Array]:
    """Return points of the boundaries, outward normals, each point's boundary, and the cells.

    The cells are (m, 2) segments or (m, 3) triangles. A `subdivided` mesh gets at least as many
    vertices as the resolution takes sources.
    """
    parts = []
    start = 0
    for index, boundary in enumerate(domain.boundaries):
        if domain.dimension == 2:
            points, normals = boundary.sample(_OUTLINE_POINTS)
            cells = (np.arange(len(points))[:, None] + (0, 1)) % len(points)
        else:
            points = boundary.nodes
            cells = boundary.triangles
            if subdivided:
                least = max(resolution.sources(boundary.measure, 3), _LEAST_VERTICES)
                points, cells = _subdivided(points, cells, least)
            normals = boundary.nearest(points).normals
        parts.append((points, -normals if index else normals, [index] * len(points), cells + start))
        start += len(points)
    points, normals, owners, cells = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    return points, normals, owners, cells


def _subdivided(vertices: Array, triangles: Array, least: float) -> tuple[Array, Array]:
    """Subdivide the triangles until there are `least` vertices. New ones follow the given ones."""
    from trimesh.remesh import subdivide

    while len(vertices) < least:
        vertices, triangles = subdivide(vertices, triangles)[:2]
    return vertices, triangles


def check_size(experiment: Experiment, points: Array) -> None:
    count = len(points) * len(experiment.values)
    if count > MAX_RESULTS:
        raise InputError(f"{count:,} points × frames are past the limit of {MAX_RESULTS:,}")


def result_dataset(
    field: Field, at: Samples | None = None, time: xr.Variable | None = None
) -> xr.Dataset:
    """Return the result at the given points, or else on the boundaries. Normals may be NaN."""
    experiment = field.experiment
    if time is None and experiment.has_frames:
        time = xr.Variable("time", np.arange(len(experiment.values)))
    mesh = xr.Dataset()
    if at is None:
        # Where no face is sought, users count on getting their own vertices and no others.
        declared = experiment.declared
        seeks_a_face = bool(declared.conditions) and 0 in declared.hidden.owner
        points, normals, owners, cells = boundary_mesh(field.domain, subdivided=seeks_a_face)
        mesh = xr.Dataset({"cells": (("cell", "corner"), cells)}, {"boundary": ("point", owners)})
        at = Samples(points, np.nan * normals if isinstance(field, WornWall) else normals)
    else:
        check_size(experiment, at.points)
    result = (
        _of_worn_wall(field, at, time)
        if isinstance(field, WornWall)
        else _of_field(field, at, time)
    )
    result.update(mesh)
    result.attrs = provenance(TITLE, {})
    result.attrs["warnings"] = "\n".join(field.warnings)
    result.attrs["known"] = "\n".join(_known(experiment))
    materials = experiment.body.materials
    if materials.regions or materials.heat_sources or not materials.is_linear:
        result.attrs["materials"] = "\n".join(_materials(materials))
    result.attrs["exact"] = ", ".join(_taken_for_exact(field))
    for name in _MEANINGS.keys() & result.variables.keys():
        result[name].attrs.setdefault("long_name", _MEANINGS[name])
    result.heat_flow.attrs["per"] = _per(field)
    return result


def _of_worn_wall(wall: WornWall, at: Samples, time: xr.Variable | None) -> xr.Dataset:
    """Join the variables of the frames, each of which has its own body and its own inputs."""
    frames = []
    for frame in wall.frames:
        dataset = _of_field(frame.field, at, None)
        is_left = xr.Variable("point", frame.has(at.points))
        dataset.update(
            {
                name: variable.where(is_left)
                for name, variable in dataset.items()
                if "point" in variable.dims
            }
        )
        frames.append(dataset.merge(face_dataset(frame.face)))
    if time is None:
        return frames[0]
    shared = [
        name for name in ("resolution", "input_stated", "input_stated_std") if name in frames[0]
    ]
    changing = [dataset.drop_vars(shared) for dataset in frames]
    joined = xr.concat(changing, "time", "all", "minimal", "override", join="outer")
    return joined.assign_coords(time=time).assign({name: frames[0][name] for name in shared})


def _of_field(field: Field, at: Samples, time: xr.Variable | None) -> xr.Dataset:
    """Return the variables of one field at the given points, with those of its fit."""
    frames = [] if time is None else ["time"]
    coords: dict[str, Any] = dict.fromkeys(frames, time)
    points, normals = at
    lacking = np.isnan(normals).any(axis=1, keepdims=True)
    if lacking.any():
        normals = np.where(lacking, field.experiment.body.normals(points), normals)
    variables: dict[str, Any] = {
        name: ([*frames, "point"], values)
        for name, values in traces_at(field, points, normals).items()
    }
    coords |= {axis: ("point", values) for axis, values in zip("xyz", points.T, strict=False)}
    if "dudn" in variables:
        variables |= {f"n{axis}": ("point", n) for axis, n in zip("xyz", normals.T, strict=False)}
    flows = heat_flows(field)
    shown = slice(None) if frames else 0
    coords["part"] = flows.names
    variables["heat_flow"] = ([*frames, "part"], flows.outward[shown])
    variables["heat_flow_std"] = ([*frames, "part"], flows.std[shown])
    if field.body.materials.heat_sources:
        variables["heat_generated"] = ((), flows.generated)
    if len(flows.sources) > 1:
        coords["source"] = flows.sources
        variables["heat_flow_budget"] = ([*frames, "part", "source"], flows.shares[shown])
    parameters = field.parameter_posterior.parameters
    if parameters:
        coords["input"] = [parameter.name for parameter in parameters]
        variables |= _input_variables(field.parameter_posterior)
        if any(parameter.scale.unit for parameter in parameters):
            coords["input_units"] = ("input", [parameter.scale.unit for parameter in parameters])
    resolution = field.experiment.resolution.of_solver
    if np.isfinite(resolution):
        variables["resolution"] = ((), resolution)
    variables["alpha"] = (frames, field.alpha)
    for kind in KINDS:
        if not np.isnan(field.noise[kind]).all():
            variables[f"{kind}_noise"] = (frames, _root_mean_square(field.noise[kind]))
            variables[f"{kind}_misfit"] = (
                frames,
                _root_mean_square(np.where(field.suspect[kind], np.nan, field.residuals[kind])),
            )
            variables[f"{kind}_suspect"] = ([*frames, "sensor"], field.suspect[kind].astype("i1"))
    coords |= {
        f"sensor_{a}": ("sensor", coordinate)
        for a, coordinate in zip("xyz", field.sensors.T, strict=False)
    }
    if field.experiment.names is not None:
        coords["sensor_name"] = ("sensor", field.experiment.names)
    result = xr.Dataset(variables, coords)
    for more in () if field.body.unknown_shape else (h_dataset(field, points), peak_dataset(field)):
        result.update(more if frames else more.isel(time=0, missing_dims="ignore"))
    return result


def _input_variables(parameter_posterior: ParameterPosterior) -> dict[str, tuple[str, Array]]:
    """Return each uncertain parameter's prior and posterior, in the unit in which it was given."""
    rows = [
        (*parameter.as_given(parameter.stated, parameter.std), *parameter.as_given(value, std))
        for parameter, value, std in zip(
            parameter_posterior.parameters, *parameter_posterior.estimates(), strict=True
        )
    ]
    names = ("input_stated", "input_stated_std", "input_estimate", "input_estimate_std")
    return {name: ("input", column) for name, column in zip(names, np.transpose(rows), strict=True)}


def traces_at(field: Field, points: Array, normals: Array) -> dict[str, Array]:
    """Return u at (n, d) points, and its standard deviation, by the names of their variables.

    If any normal is not NaN, add dudn and, if k is stated, the flux, each with its deviation.
    """
    directed = ~np.isnan(normals).any(axis=1)
    if not directed.any():
        return dict(zip(("u", "u_std"), field.traces(points, None)[0], strict=True))
    values = with_normals = field.all_traces(points[directed], normals[directed])
    if not directed.all():
        values = np.full((*with_normals.shape[:-1], len(points)), np.nan)
        values[..., directed] = with_normals
        values[0][..., ~directed] = field.traces(points[~directed], None)[0]
    names = ("u", "dudn", "flux") if field.body.materials.is_stated else ("u", "dudn")
    return {
        name + suffix: array
        for name, pair in zip(names, values, strict=False)
        for suffix, array in zip(("", "_std"), pair, strict=True)
    }


def _known(experiment: Experiment) -> Iterator[str]:
    """Describe each condition, and how much of which boundaries it covers."""
    body = experiment.body
    nodes = body.nodes
    labels = body.labels(body.nodes)
    sizes = np.bincount(nodes.owner, nodes.sizes)
    with_unknown_h = parts_with_unknown_h(experiment, nodes)
    for index, condition in enumerate(body.conditions):
        covered = with_unknown_h.get(index, labels == index)
        if condition is body.unknown_shape:
            covered = labels == HIDDEN
        shares = np.bincount(nodes.owner, nodes.sizes * covered) / sizes
        places = [
            f"{100 * shares[b]:.3g}% of {boundary_name(b)}" for b in np.flatnonzero(shares).tolist()
        ]
        yield f"{condition.wording}, on {' and '.join(places) or 'no part that is left'}"


def _materials(materials: Materials) -> Iterator[str]:
    """Describe each material, and how much of the section it fills."""
    areas: Array = np.ones(1)
    regions = materials.regions
    if regions:
        areas = np.bincount(regions.material, [piece.area for piece in regions.pieces])
    for wording, share in zip(materials.wordings(), areas / areas.sum(), strict=True):
        yield wording + f", in {100 * share:.3g}% of the section" * bool(regions)


def _taken_for_exact(field: Field) -> list[str]:
    """Name the inputs that have no standard uncertainty. An insulated part needs none."""
    body = field.experiment.declared
    untold = {
        "positions": not field.experiment.position_std.any(),
        "calibration": not field.experiment.parameters,
        "k": body.materials.is_stated and not all(part.std for part in body.materials.each),
        "heat source": not all(part.std for part in body.materials.heat_sources.values()),
    }
    for condition in body.conditions:
        part = body.nodes.select(condition.covers(body.nodes))
        if condition.fixes_level or not condition.is_known or condition.values(part).any():
            for key in condition.dimensions:
                name = f"known {key}" if key in KINDS or key == "flux" else key
                untold[name] = untold.get(name, False) or key not in condition.tolerances
    return [name for name, is_exact in untold.items() if is_exact]


def _per(field: Field) -> str:
    """Return what the heat flows are per: unit depth, unit conductivity, both or neither."""
    planar = field.domain.dimension == 2 and field.experiment.body.equation == LAPLACE
    return " and ".join(
        ["unit depth"] * planar + ["unit conductivity"] * (not field.body.materials.is_stated)
    )


def _root_mean_square(values: Array) -> Array:
    """Return the root mean square over the last axis, ignoring NaN. It is 0 if all are NaN."""
    return np.sqrt(np.nansum(values**2, axis=-1) / np.maximum((~np.isnan(values)).sum(axis=-1), 1))
