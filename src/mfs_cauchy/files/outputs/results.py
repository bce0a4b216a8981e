"""This module writes the result of `mfs-cauchy solve` as NetCDF, as CSV, or as a file for ParaView.

NetCDF keeps the whole Dataset. The other formats keep only the variables that have a value at each
point. The points are those of `--at`, or else they lie on the boundaries, and then the variable
`cells` joins them into segments or triangles. A worn wall's result also has points along its face,
the piece of the boundary whose shape is estimated.
"""

from pathlib import Path

import numpy as np
import xarray as xr

from ..inputs.times import as_text, elapsed
from .atomic import replacing
from .netcdf import save

SUFFIXES = (".nc", ".csv", ".vtu", ".xdmf")
_CELL_TYPES = {1: "vertex", 2: "line", 3: "triangle"}
"""These are meshio's names for the cells with so many corners."""


def write_result(result: xr.Dataset, path: Path) -> None:
    """Write the result in the format that the path's suffix asks for."""
    suffix = path.suffix.lower()
    if suffix == ".nc":
        save(result, path)
        return
    # A table has room for one kind of point. The face is what was asked for, unless `--at` was.
    wants_face = suffix == ".csv" and "face_point" in result.dims and "cells" in result
    dim = "face_point" if wants_face else "point"
    names = [str(name) for name, values in result.data_vars.items() if dim in values.dims]
    with replacing(path) as partial:
        if suffix == ".csv":
            _write_table(result, names, partial)
        else:
            _write_cells(result, names, partial, suffix)


def _write_table(result: xr.Dataset, names: list[str], path: Path) -> None:
    """Write the variables `names` as CSV, with a row for each time and point."""
    if "time" in result.dims:
        result = result.assign_coords(time=as_text(result.time))
    dimension_order = result[names[0]].dims
    table = result[names].to_dataframe(dimension_order).reset_index()
    coordinates = [name for name in ("time", "boundary", "x", "y", "z") if name in table]
    table[coordinates + names].to_csv(path, index=False)


def _write_cells(result: xr.Dataset, names: list[str], path: Path, suffix: str) -> None:
    """Write an XDMF or a VTU file. VTU has no time axis, so each frame's arrays get a number."""
    import meshio

    points = np.column_stack([result.x, result.y, result.get("z", 0 * result.x)])
    corners = result["cells"].values if "cells" in result else np.arange(len(points))[:, None]
    corners_per_cell = corners.shape[1]
    cells = [(_CELL_TYPES[corners_per_cell], corners)]
    has_time = "time" in result.dims
    series = result if has_time else result.expand_dims(time=[0.0])
    frames = []
    for index in range(series.sizes["time"]):
        at_time = series.isel(time=index)
        frames.append({name: at_time[name].values for name in names if name in at_time})
    if suffix == ".vtu":
        arrays = {}
        for index, frame in enumerate(frames):
            number = f"_{index:04d}" if has_time else ""
            for name, values in frame.items():
                arrays[name + number] = values
        meshio.Mesh(points, cells, point_data=arrays).write(path, "vtu")
        return
    with meshio.xdmf.TimeSeriesWriter(path, data_format="XML") as writer:
        writer.write_points_cells(points, cells)
        for topology in writer.xdmf_file.iter("Topology"):  # ParaView needs it for lines
            topology.set("NodesPerElement", str(corners_per_cell))
        for time, frame in zip(elapsed(series.time), frames, strict=True):
            writer.write_data(float(time), point_data=frame)
