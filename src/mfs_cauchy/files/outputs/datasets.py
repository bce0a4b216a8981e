"""This module turns a reconstructed field into the Dataset that users keep.

`mfs-cauchy solve`, the pipeline's measurements and `Field.to_dataset` call `result_dataset`. It
evaluates the posterior at some points, and adds the heat flows, the uncertain parameters and the
misfit at the sensors. `_MEANINGS` explains the variables. Units are added later.

A frame is one time of a recording, and the dimension `time` is absent for data that have none. The
hidden part of the boundary is where nothing is measured or known. A `WornWall` is the field of a
body with a face of unknown shape, which is estimated in each frame separately.

An xarray variable is written here as a pair (names of the dimensions, values).
"""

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
"""In 2D, the result has this many points on each boundary."""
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
"""These texts become the variables' attribute `long_name`."""


def boundary_mesh(
    domain: Domain, subdivided: bool, resolution: Resolution = COARSE
) -> tuple[Array, Array, Array, Array]:
    """Return (n, d) points of the boundaries, their outward normals, their owners, and the cells.

    The (n,) owners are 0 on the outer boundary, and count the holes from 1. The cells are (m, 2)
    segments or (m, 3) triangles. A `subdivided` mesh gets at least as many vertices as it takes
    MFS sources to reach the resolution.
    """
    all_points = []
    all_normals = []
    all_owners = []
    all_cells = []
    start = 0
    for index, boundary in enumerate(domain.boundaries):
        if domain.dimension == 2:
            points, normals = boundary.sample(_OUTLINE_POINTS)
            firsts = np.arange(len(points))
            cells = np.column_stack([firsts, (firsts + 1) % len(points)])
        else:
            points = boundary.nodes
            cells = boundary.triangles
            if subdivided:
                least = max(resolution.sources(boundary.measure, dimension=3), _LEAST_VERTICES)
                points, cells = _subdivided(points, cells, least)
            normals = boundary.nearest(points).normals
        is_hole = index > 0
        all_points.append(points)
        all_normals.append(-normals if is_hole else normals)  # out of the domain is into a hole
        all_owners.append(np.full(len(points), index))
        all_cells.append(cells + start)
        start += len(points)
    return (
        np.concatenate(all_points),
        np.concatenate(all_normals),
        np.concatenate(all_owners),
        np.concatenate(all_cells),
    )


def _subdivided(vertices: Array, triangles: Array, least: float) -> tuple[Array, Array]:
    """Subdivide the triangles until there are `least` vertices. New ones follow the given ones."""
    from trimesh.remesh import subdivide

    while len(vertices) < least:
        vertices, triangles = subdivide(vertices, triangles)[:2]
    return vertices, triangles


def check_size(experiment: Experiment, points: Array) -> None:
    """Refuse a result that would have too many values at these points, over all frames."""
    count = len(points) * len(experiment.values)
    if count > MAX_RESULTS:
        raise InputError(f"{count:,} points × frames are past the limit of {MAX_RESULTS:,}")


def result_dataset(
    field: Field, at: Samples | None = None, time: xr.Variable | None = None
) -> xr.Dataset:
    """Return the result at the given points, or else on the boundaries.

    `at` holds (n, d) points and their normals, which may be NaN. Without a `time`, the frames of a
    recording are numbered from 0.
    """
    experiment = field.experiment
    if time is None and experiment.has_frames:
        time = xr.Variable("time", np.arange(len(experiment.values)))
    if at is None:
        at, mesh = _on_boundaries(field)
    else:
        check_size(experiment, at.points)
        mesh = xr.Dataset()
    if isinstance(field, WornWall):
        result = _worn_wall_dataset(field, at, time)
    else:
        result = _field_dataset(field, at, time)
    result.update(mesh)
    _add_attributes(result, field)
    return result


def _on_boundaries(field: Field) -> tuple[Samples, xr.Dataset]:
    """Return points of the boundaries with their normals, and the variables of their mesh."""
    # A mesh is subdivided only if there are conditions, and they leave some of the outer boundary
    # (owner 0) hidden. Otherwise users count on getting their vertices and no others.
    declared = field.experiment.declared  # the body as the user described it
    subdivided = bool(declared.conditions) and 0 in declared.hidden.owner
    points, normals, owners, cells = boundary_mesh(field.domain, subdivided)
    mesh = xr.Dataset({"cells": (("cell", "corner"), cells)}, {"boundary": ("point", owners)})
    if isinstance(field, WornWall):
        normals = np.nan * normals  # the worn body of each frame gives them instead
    return Samples(points, normals), mesh


def _add_attributes(result: xr.Dataset, field: Field) -> None:
    """Describe the problem in the result's attributes, and give each variable its meaning."""
    result.attrs = provenance(TITLE, {})
    result.attrs["warnings"] = "\n".join(field.warnings)
    result.attrs["known"] = "\n".join(_condition_lines(field.experiment))
    materials = field.experiment.body.materials
    if materials.regions or materials.heat_sources or not materials.is_linear:
        result.attrs["materials"] = "\n".join(_material_lines(materials))
    result.attrs["exact"] = ", ".join(_taken_for_exact(field))
    for name in _MEANINGS.keys() & result.variables.keys():
        result[name].attrs.setdefault("long_name", _MEANINGS[name])
    result.heat_flow.attrs["per"] = _per(field)


def _worn_wall_dataset(wall: WornWall, at: Samples, time: xr.Variable | None) -> xr.Dataset:
    """Join the variables of the frames, each of which has its body and its parameter estimates.

    The variables are NaN at the points that have worn away.
    """
    frames = []
    for frame in wall.frames:
        dataset = _field_dataset(frame.field, at, None)
        remains = xr.Variable("point", frame.has(at.points))
        masked = {
            name: variable.where(remains)
            for name, variable in dataset.items()
            if "point" in variable.dims
        }
        dataset.update(masked)
        frames.append(dataset.merge(face_dataset(frame.face)))
    first = frames[0]
    if time is None:
        return first
    shared = [name for name in ("resolution", "input_stated", "input_stated_std") if name in first]
    changing = [dataset.drop_vars(shared) for dataset in frames]
    joined = xr.concat(
        changing, dim="time", data_vars="all", coords="minimal", compat="override", join="outer"
    )
    return joined.assign_coords(time=time).assign({name: first[name] for name in shared})


class _Variables:
    """This collects the variables and the coordinates of one field's Dataset, in their order.

    Attributes:
        time_dims: the leading dimensions of a variable that has a value for each frame.
    """

    def __init__(self, time: xr.Variable | None) -> None:
        self.time_dims = [] if time is None else ["time"]
        self.data: dict[str, Any] = {}
        self.coords: dict[str, Any] = {} if time is None else {"time": time}


def _field_dataset(field: Field, at: Samples, time: xr.Variable | None) -> xr.Dataset:
    """Return the variables of one field at the given points, with those of its fit."""
    variables = _Variables(time)
    _add_point_values(variables, field, at)
    _add_heat_flows(variables, field)
    _add_parameters(variables, field.parameter_posterior)
    _add_fit(variables, field)
    result = xr.Dataset(variables.data, variables.coords)
    if not field.body.unknown_shape:
        for sampled in (h_dataset(field, at.points), peak_dataset(field)):
            if time is None:
                sampled = sampled.isel(time=0, missing_dims="ignore")
            result.update(sampled)
    return result


def _add_point_values(variables: _Variables, field: Field, at: Samples) -> None:
    """Add u, dudn and the flux at the points. One that lacks a normal takes the boundary's."""
    points, normals = at
    lacks_normal = np.isnan(normals).any(axis=1, keepdims=True)
    if lacks_normal.any():
        normals = np.where(lacks_normal, field.experiment.body.normals(points), normals)
    for name, values in traces_at(field, points, normals).items():
        variables.data[name] = ([*variables.time_dims, "point"], values)
    for axis, coordinate in zip("xyz", points.T, strict=False):
        variables.coords[axis] = ("point", coordinate)
    if "dudn" in variables.data:
        for axis, component in zip("xyz", normals.T, strict=False):
            variables.data[f"n{axis}"] = ("point", component)


def _add_heat_flows(variables: _Variables, field: Field) -> None:
    """Add the integral of the flux over each part of the boundary, with its uncertainty budget."""
    flows = heat_flows(field)  # its arrays have an axis of frames, even if there is no time
    frames = slice(None) if variables.time_dims else 0
    dims = [*variables.time_dims, "part"]
    variables.coords["part"] = flows.names
    variables.data["heat_flow"] = (dims, flows.outward[frames])
    variables.data["heat_flow_std"] = (dims, flows.std[frames])
    if field.body.materials.heat_sources:
        variables.data["heat_generated"] = ((), flows.generated)
    if len(flows.sources) > 1:  # the sources of uncertainty
        variables.coords["source"] = flows.sources
        variables.data["heat_flow_budget"] = ([*dims, "source"], flows.shares[frames])


def _add_parameters(variables: _Variables, posterior: ParameterPosterior) -> None:
    """Add each uncertain parameter's prior and posterior, in the unit in which it was given."""
    parameters = posterior.parameters
    if not parameters:
        return
    variables.coords["input"] = [parameter.name for parameter in parameters]
    estimates, stds = posterior.estimates()
    rows = []
    for parameter, estimate, std in zip(parameters, estimates, stds, strict=True):
        stated_with_std = parameter.as_given(parameter.stated, parameter.std)
        estimate_with_std = parameter.as_given(estimate, std)
        rows.append((*stated_with_std, *estimate_with_std))
    names = ("input_stated", "input_stated_std", "input_estimate", "input_estimate_std")
    for name, column in zip(names, np.transpose(rows), strict=True):
        variables.data[name] = ("input", column)
    units = [parameter.scale.unit for parameter in parameters]
    if any(units):
        variables.coords["input_units"] = ("input", units)


def _add_fit(variables: _Variables, field: Field) -> None:
    """Add the resolution and α, and the sensors with their noise, misfit and suspected faults."""
    time_dims = variables.time_dims
    resolution = field.experiment.resolution.of_solver
    if np.isfinite(resolution):
        variables.data["resolution"] = ((), resolution)
    variables.data["alpha"] = (time_dims, field.alpha)
    for kind in KINDS:  # u and dudn
        noise = field.noise[kind]
        if np.isnan(noise).all():  # this kind was not measured
            continue
        is_suspect = field.suspect[kind]
        trusted_residuals = np.where(is_suspect, np.nan, field.residuals[kind])
        variables.data[f"{kind}_noise"] = (time_dims, _root_mean_square(noise))
        variables.data[f"{kind}_misfit"] = (time_dims, _root_mean_square(trusted_residuals))
        variables.data[f"{kind}_suspect"] = ([*time_dims, "sensor"], is_suspect.astype(np.int8))
    for axis, coordinate in zip("xyz", field.sensors.T, strict=False):
        variables.coords[f"sensor_{axis}"] = ("sensor", coordinate)
    if field.experiment.names is not None:
        variables.coords["sensor_name"] = ("sensor", field.experiment.names)


def traces_at(field: Field, points: Array, normals: Array) -> dict[str, Array]:
    """Return u at (n, d) points, and its standard deviation, by the names of their variables.

    If any normal is not NaN, add dudn and, if the conductivity is stated, the flux, each with its
    standard deviation. They are NaN where the normal is. Each array is (n,) or (frames, n).
    """
    has_normal = ~np.isnan(normals).any(axis=1)
    if not has_normal.any():
        u, u_std = field.traces(points, None)[0]
        return {"u": u, "u_std": u_std}
    # The first axis runs over u, dudn and the flux, and the second over mean and deviation.
    traces = field.all_traces(points[has_normal], normals[has_normal])
    if not has_normal.all():
        padded = np.full((*traces.shape[:-1], len(points)), np.nan)
        padded[..., has_normal] = traces
        padded_u = padded[0]
        padded_u[..., ~has_normal] = field.traces(points[~has_normal], None)[0]
        traces = padded
    names = ("u", "dudn", "flux") if field.body.materials.is_stated else ("u", "dudn")
    by_name = {}
    for name, (mean, std) in zip(names, traces, strict=False):
        by_name[name] = mean
        by_name[f"{name}_std"] = std
    return by_name


def _condition_lines(experiment: Experiment) -> Iterator[str]:
    """Describe each boundary condition, and how much of which boundaries it covers."""
    body = experiment.body
    # In this boundary quadrature, each node has a weight (`sizes`) and a boundary (`owner`).
    nodes = body.nodes
    labels = body.labels(nodes)  # the index of each node's condition, or HIDDEN
    boundary_sizes = np.bincount(nodes.owner, weights=nodes.sizes)
    with_unknown_h = parts_with_unknown_h(experiment, nodes)  # masks, by the condition's index
    for index, condition in enumerate(body.conditions):
        covered = with_unknown_h.get(index, labels == index)
        if condition is body.unknown_shape:
            covered = labels == HIDDEN
        shares = np.bincount(nodes.owner, weights=nodes.sizes * covered) / boundary_sizes
        places = [
            f"{100 * shares[owner]:.3g}% of {boundary_name(owner)}"
            for owner in np.flatnonzero(shares).tolist()
        ]
        yield f"{condition.wording}, on {' and '.join(places) or 'no part that is left'}"


def _material_lines(materials: Materials) -> Iterator[str]:
    """Describe each material and, if the body has regions, how much of the section it fills."""
    regions = materials.regions
    if not regions:
        yield from materials.wordings()
        return
    areas = np.bincount(regions.material, weights=[piece.area for piece in regions.pieces])
    for wording, share in zip(materials.wordings(), areas / areas.sum(), strict=True):
        yield f"{wording}, in {100 * share:.3g}% of the section"


def _taken_for_exact(field: Field) -> list[str]:
    """Name the parameters that have no standard uncertainty. An insulated part needs none."""
    experiment = field.experiment
    body = experiment.declared  # the body as the user described it
    materials = body.materials
    is_exact = {
        "positions": not experiment.position_std.any(),
        "calibration": not experiment.parameters,
        "k": materials.is_stated and not all(material.std for material in materials.each),
        "heat source": not all(source.std for source in materials.heat_sources.values()),
    }
    for condition in body.conditions:
        nodes = body.nodes.select(condition.covers(body.nodes))
        # Dirichlet and Robin conditions fix the level of u, and Neumann conditions do not.
        is_known_neumann = condition.is_known and not condition.fixes_constant
        is_insulated = is_known_neumann and not condition.values(nodes).any()
        if is_insulated:
            continue
        for key in condition.dimensions:  # its keys, such as h and ambient
            name = f"known {key}" if key in KINDS or key == "flux" else key
            lacks_uncertainty = key not in condition.tolerances
            is_exact[name] = is_exact.get(name, False) or lacks_uncertainty
    return [name for name, exact in is_exact.items() if exact]


def _per(field: Field) -> str:
    """Return what the heat flows are per: unit depth, unit conductivity, both or neither."""
    per = []
    # A 2D body whose equation is another is a body of revolution, and has no depth.
    if field.domain.dimension == 2 and field.experiment.body.equation == LAPLACE:
        per.append("unit depth")
    if not field.body.materials.is_stated:
        per.append("unit conductivity")
    return " and ".join(per)


def _root_mean_square(values: Array) -> Array:
    """Return the root mean square over the last axis, ignoring NaN. It is 0 if all are NaN."""
    sum_of_squares = np.nansum(values**2, axis=-1)
    count = np.sum(~np.isnan(values), axis=-1)
    return np.sqrt(sum_of_squares / np.maximum(count, 1))
