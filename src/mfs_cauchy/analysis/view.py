"""This module turns one frame of a field into the Dataset from which its picture is drawn.

A `Field` is the reconstruction of a measurement, and a frame is one time of its recording. The
command `solve` and the workflow call `view_dataset`, and `plots/field/` draws the result. A
`WornWall` is a field whose body has a face of unknown shape, which is identified anew in each
frame. The sought part of the boundary is the one on which the picture shows u and the flux.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..arrays import Array
from ..experiment.observations import KINDS
from ..experiment.parts import HIDDEN_PART, MEASURED_PART, parts_of
from ..files.inputs.times import elapsed
from ..files.outputs.datasets import boundary_mesh, traces_at
from ..files.units.labels import unit_label
from ..geometry.boundary import unit
from ..geometry.filling import section
from ..reconstruction.field import Field
from ..reconstruction.quantities.convection import local_h
from ..reconstruction.wear.wall import WornWall


def view_dataset(
    field: Field, frame: int | None = None, result: xr.Dataset | None = None
) -> xr.Dataset:
    """Return the Dataset that the picture of one frame needs, with the unit labels of `result`.

    The default frame is the one in which u has the widest range, or the last for a worn wall.

    The field is given on `triangles` between `points`, which cover the domain in 2D and its
    boundary in 3D. The variables `facet_…` are given on boundary elements: segments in their order
    in 2D, and those same triangles in 3D.
    """
    if isinstance(field, WornWall):
        return _of_worn_wall(field, -1 if frame is None else frame, result)
    points, normals, owners, triangles = _mesh(field)
    traces = {
        name: np.atleast_2d(trace) for name, trace in traces_at(field, points, normals).items()
    }
    frames = len(traces["u"])
    if frame is None:
        frame = int(np.ptp(traces["u"], axis=1).argmax())
    standardized = [
        np.atleast_2d(field.residuals[kind] / field.noise[kind])[frame] for kind in KINDS
    ]
    suspect = [np.atleast_2d(field.suspect[kind])[frame] for kind in KINDS]
    view = xr.Dataset(
        {
            "points": (("point", "axis"), points),
            "boundary": ("point", owners),
            "triangles": (("triangle", "corner"), triangles),
            **{name: ("point", values[frame]) for name, values in traces.items()},
            "sensors": (("sensor", "axis"), field.sensors),
            "residual": (("kind", "sensor"), standardized),
            "suspect": (("kind", "sensor"), suspect),
            **_facets(field, points[triangles], frame),
            **_regions(field),
        },
        {"kind": list(KINDS)},
        {
            "title": f"frame {frame % frames + 1} of {frames}" if frames > 1 else "",
            "axes": field.experiment.body.equation.coordinates[: field.domain.dimension],
        },
    )
    if result is not None:
        _copy_units(result, view)
    return view


def _mesh(field: Field) -> tuple[Array, Array, Array, Array]:
    """Return the points, their normals, the index of each point's boundary, and the triangles.

    In 2D, points inside the domain follow those on the boundary, with NaN normals and the index −1.
    """
    points, normals, owners, triangles = boundary_mesh(
        field.domain, True, field.experiment.resolution
    )
    if field.domain.dimension == 2:
        points, triangles = section(field.domain, points)
        inner_count = len(points) - len(owners)
        owners = np.append(owners, [-1] * inner_count)
        normals = np.vstack([normals, np.full((inner_count, 2), np.nan)])
    return points, normals, owners, triangles


def _copy_units(result: xr.Dataset, view: xr.Dataset) -> None:
    """Give the view's variables the unit labels of their counterparts in the result."""
    unit_sources = {"points": "x", "u": "u", "dudn": "dudn", "flux": "flux", "facet_h": "h"}
    for name, source in unit_sources.items():
        if source in result.variables and unit_label(result[source]):
            view[name].attrs["units"] = unit_label(result[source])
    if "flux" in view and "units" in view.dudn.attrs:  # the files may not state that of k
        view.flux.attrs.setdefault("units", f"{view.dudn.units} × unit of k")


def _of_worn_wall(wall: WornWall, frame: int, result: xr.Dataset | None) -> xr.Dataset:
    """Return the view of one frame's body, with its face, the drawing and the least thicknesses."""
    field, face = wall.frames[frame]
    gap = (np.nan, np.nan)  # which parts one closed outline from the next
    outlines = [[*loop.nodes, loop.nodes[0], gap] for loop in wall.domain.boundaries]
    count = len(wall.frames)
    times, label = _frame_times(count, result)
    view = view_dataset(field, result=result).assign(
        drawing=(("outline_point", "axis"), np.vstack(outlines)),
        face=(("face_point", "axis"), face.points),
        face_std=("face_point", face.std),
        thickness=("face_point", face.thickness),
        thinnest=("axis", face.thinnest),
        is_passed=("sensor", field.experiment.is_passed),
        least_thickness=(("frame", "bound"), [item.face.least for item in wall.frames]),
        frame_time=("frame", times, {"label": label}),
    )
    assert field.experiment.face is not None
    return view.assign_attrs(
        title=f"frame {frame % count + 1} of {count}" if count > 1 else "",
        is_closed=int(field.experiment.face.lines.drawing.is_closed),
    )


def _frame_times(count: int, result: xr.Dataset | None) -> tuple[Array, str]:
    """Return the frames' times and their axis's label, or the frames' numbers if they have none."""
    if result is None or "time" not in result.dims:
        return np.arange(count) + 1, "frame"
    time = result.time
    is_datetime64 = time.dtype.kind == "M"
    has_date_objects = time.dtype.kind == "O"  # which `elapsed` turns into seconds from the first
    times = time.values if is_datetime64 else elapsed(time)
    time_unit = "s" if has_date_objects else time.attrs.get("units_label")
    label = f"time [{time_unit}]" if time_unit else "time"
    return times, label


def _regions(field: Field) -> Mapping[str, Any]:
    """Return the variables for the interfaces between materials, and for each piece's label."""
    materials = field.experiment.body.materials
    regions = materials.regions
    if regions is None:
        return {}
    return {
        "interface": (("vertex", "axis"), regions.interfaces()),
        "piece_place": (("piece", "axis"), regions.centres()),
        "piece_material": ("piece", regions.material),
        "material": ("material", materials.wordings()),
    }


def _triangle_geometry(field: Field, corners: Array) -> tuple[Array, Array, Array]:
    """Return the centres, outward unit normals and areas of (triangles, 3, 3) boundary corners."""
    cross_products = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    centres = corners.mean(axis=1)
    nearest = field.domain.nearest(centres)[0]
    points_inward = np.sum(cross_products * nearest.normals, axis=1) < 0
    outward = unit(cross_products) * np.where(points_inward, -1, 1)[:, None]
    areas = np.linalg.norm(cross_products, axis=1) / 2
    return centres, outward, areas


def _facets(field: Field, corners: Array, frame: int) -> Mapping[str, Any]:
    """Return the variables `facet_…`: each facet's place, size and part, and the field on it.

    u, ∂u/∂n and the flux are given on the sought facets alone. Those are the hidden part or, if
    there is none, the measured part. In 3D, if some of them lie on holes, only those count. The
    local heat transfer coefficient h is added if the field has a mean h. `corners`, used in 3D, is
    (triangles, 3, 3).
    """
    body = field.experiment.body
    names = []
    parts = np.zeros(len(body.nodes.points), int)
    for _, name, chosen in parts_of(field.experiment, body.nodes):
        if name not in names:
            names.append(name)
        parts[chosen] = names.index(name)
    facets = body.nodes
    if field.domain.dimension == 3:
        centres, outward, areas = _triangle_geometry(field, corners)
        nearest = body.nearest_nodes(centres, outward)
        facets = facets.select(nearest)._replace(points=centres, normals=outward, sizes=areas)
        parts = parts[nearest]
    part_names = np.array(names)[parts]
    sought = part_names == (HIDDEN_PART if HIDDEN_PART in part_names else MEASURED_PART)
    if field.domain.dimension == 3 and facets.owner[sought].any():  # boundary 0 hides the holes
        sought &= facets.owner > 0
    variables = {
        "part": ("part", names),
        "facet_point": (("facet", "axis"), facets.points),
        "facet_size": ("facet", facets.sizes),
        "facet_boundary": ("facet", facets.owner),
        "facet_part": ("facet", parts),
        "facet_is_sought": ("facet", sought),
    }
    for name, values in traces_at(field, facets.points[sought], facets.normals[sought]).items():
        everywhere = np.full(len(sought), np.nan)
        everywhere[sought] = np.atleast_2d(values)[frame]
        variables[f"facet_{name}"] = ("facet", everywhere)
    if field.mean_h:
        bands = local_h(field, facets.points)[:, frame]
        for name, values in zip(("h", "h_low", "h_high"), bands, strict=True):
            variables[f"facet_{name}"] = ("facet", values)
    return variables
