"""This module writes a reconstruction as NetCDF, as CSV, or as a file for ParaView."""

from pathlib import Path

import numpy as np
import xarray as xr

from ..inputs.times import as_text, elapsed
from .atomic import replacing
from .netcdf import save

SUFFIXES = (".nc", ".csv", ".vtu", ".xdmf")


def write_result(result: xr.Dataset, path: Path) -> None:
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
    if "time" in result.dims:
        result = result.assign_coords(time=as_text(result.time))
    table = result[names].to_dataframe(result[names[0]].dims).reset_index()
    places = [name for name in ("time", "boundary", "x", "y", "z") if name in table]
    table[places + names].to_csv(path, index=False)


def _write_cells(result: xr.Dataset, names: list[str], path: Path, suffix: str) -> None:
    """Write an XDMF or a VTU file. VTU has no time axis, so each frame's arrays get a number."""
    import meshio

    points = np.column_stack([result.x, result.y, result.get("z", 0 * result.x)])
    corners = result["cells"].values if "cells" in result else np.arange(len(points))[:, None]
    cells = [(("vertex", "line", "triangle")[corners.shape[1] - 1], corners)]
    timed = "time" in result.dims
    series = result if timed else result.expand_dims(time=[0.0])
    frames = [
        {name: frame[name].values for name in names if name in frame}
        for frame in (series.isel(time=index) for index in range(series.sizes["time"]))
    ]
    if suffix == ".vtu":
        arrays = {
            f"{name}_{index:04d}" if timed else name: values
            for index, frame in enumerate(frames)
            for name, values in frame.items()
        }
        meshio.Mesh(points, cells, point_data=arrays).write(path, "vtu")
        return
    with meshio.xdmf.TimeSeriesWriter(path, data_format="XML") as writer:
        writer.write_points_cells(points, cells)
        for topology in writer.xdmf_file.iter("Topology"):  # ParaView needs it for lines
            topology.set("NodesPerElement", str(corners.shape[1]))
        for time, frame in zip(elapsed(series.time), frames, strict=True):
            writer.write_data(float(time), point_data=frame)
