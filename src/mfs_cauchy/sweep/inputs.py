"""This module writes a study's sensors, draws and truth to inputs.nc, for non-Python codes.

The workflow calls `write_inputs`, so that another program can solve the very data that the study's
solvers get. A cell maps axes of the study to values, and a case is the problem or measurement in
one cell. A draw is one sample of the noise, or one choice of sensors to hold out.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..arrays import Array, spans
from ..config.dependence import problem_axes
from ..config.names import cells, ordered, sensor_counts
from ..config.records import Cell, Sweep, is_measurement
from ..errors import InputError
from ..files.outputs.netcdf import Dataset
from ..geometry.places import joined_places
from .cases import case_of
from .cases.case import Case
from .store import add_coordinates, add_variable, create

_MEANINGS = {
    **{axis: f"{axis} coordinate of the point of the boundary" for axis in "xyz"},
    **{f"n{axis}": f"{axis} component of the outward normal there" for axis in "xyz"},
    **{
        f"sensor_{axis}": f"{axis} coordinate of the sensor, as the solver is told"
        for axis in "xyz"
    },
    **{f"sensor_n{axis}": f"{axis} component of the direction of its dudn" for axis in "xyz"},
    "weights": "quadrature weight of the point",
    "hidden": "1 where the point lies on the hidden part, else 0",
    "exact": "exact u at the point",
    "exact_dudn": "exact derivative along the outward normal at the point",
    "u": "u as the sensor reads it",
    "dudn": "normal derivative as the sensor reads it",
    "u_std": "stated standard deviation of u",
    "dudn_std": "stated standard deviation of dudn",
    "sensor_exact": "u at the sensor, without noise",
    "sensor_exact_dudn": "dudn at the sensor, without noise",
    "noise_norm": "2-norm of the noise in all of a draw's readings",
    "input_told": "the value that the solver is told of each input that has a tolerance",
    "held_out": "1 where the draw holds the sensor out, else 0",
}
"""This maps each variable of inputs.nc to its long name."""


def write_inputs(sweep: Sweep, path: str | Path) -> None:
    """Write inputs.nc to `path`. The sweep's grid has only δ and the axes of its case."""
    with create(path, "The inputs of a study", sweep) as file, np.errstate(all="ignore"):
        writer = _Writer(file, sweep)
        for _, cell in cells(sweep["grid"], problem_axes(sweep)):
            case = case_of(sweep, cell)
            boundary = joined_places([case.boundary])
            writer.put_places(cell, "", boundary["points"], boundary["normals"])
            writer.put(cell, ["point"], weights=boundary["weights"], hidden=boundary["hidden"])
            writer.put_places(cell, "sensor_", case.sensors.points, case.sensors.normals)
            if is_measurement(sweep["problem"]):
                _put_measured(writer, case, cell)
            else:
                _put_simulated(writer, case, cell)


class _Writer:
    """A writer writes the variables of inputs.nc, and creates each at its first use.

    Cells with fewer sensors or points than others are padded with NaN.
    """

    def __init__(self, file: Dataset, sweep: Sweep) -> None:
        self.file = file
        self.sweep = sweep
        add_coordinates(file, sweep)
        file.createDimension("draw", sweep["draws"])
        draws = add_variable(file, "draw", "i4", ["draw"], "index of the draw")
        draws[:] = np.arange(sweep["draws"])
        self._sizes = {
            "sensor": max(sensor_counts(sweep["grid"], sweep)),
            "frame": sweep["facts"]["frames"],
        }

    def put(self, cell: Cell, dims: list[str], first_draw: int = 0, **arrays: Array) -> None:
        """Write arrays over `dims` at the cell's values of its axes, from `first_draw` on."""
        axes = ordered(cell)
        for name, values in arrays.items():
            if name not in self.file.variables:
                self._add(name, axes, dict(zip(dims, values.shape, strict=True)))
            place = [self.sweep["grid"][axis].index(cell[axis]) for axis in axes]
            starts = [first_draw if dim == "draw" else 0 for dim in dims]
            part = [slice(start, start + n) for start, n in zip(starts, values.shape, strict=True)]
            self.file[name][(*place, *part)] = values

    def _add(self, name: str, axes: list[str], sizes: Mapping[str, int]) -> None:
        """Create a variable over the grid's `axes` and the dimensions in `sizes`."""
        for taken in {name, *sizes} & self.sweep["grid"].keys():
            raise InputError(f"inputs.nc needs the name {taken}, so give that axis another")
        for dim, size in sizes.items():
            if dim not in self.file.dimensions:
                # A measurement's number of points changes with its outline, so that one may grow.
                may_grow = dim in ("point", "input") and bool(axes)
                self.file.createDimension(dim, None if may_grow else self._sizes.get(dim, size))
        add_variable(self.file, name, "f8", [*axes, *sizes], _MEANINGS[name])

    def put_places(self, cell: Cell, prefix: str, points: Array, normals: Array) -> None:
        """Write (n, d) points and normals by component: the sensors', if there is a `prefix`."""
        dims = ["sensor" if prefix else "point"]
        for axis, coordinate, component in zip("xyz", points.T, normals.T, strict=False):
            self.put(cell, dims, 0, **{prefix + axis: coordinate, f"{prefix}n{axis}": component})


def _put_simulated(writer: _Writer, case: Case, cell: Cell) -> None:
    """Write one simulated case: its truth, its noisy readings, and the perturbed parameters."""
    from .cases.simulated import Simulated

    assert isinstance(case, Simulated)
    writer.put(cell, ["point"], exact=case.truth.u, exact_dudn=case.truth.dudn)
    exact = case.as_data(case.exact)
    u = np.asarray(exact.u)
    dudn = np.asarray(exact.dudn)
    writer.put(cell, ["sensor"], sensor_exact=u, sensor_exact_dudn=dudn)
    levels = [level for _, level in cells(writer.sweep["grid"], ["delta"])]
    draws = range(writer.sweep["draws"])
    for batch in spans(len(draws), case.batch):
        for experiments in case.experiments(draws[batch], levels):
            data = experiments.data()
            place = {**cell, **experiments.level}
            u = np.asarray(data.u)
            dudn = np.asarray(data.dudn)
            writer.put(place, ["draw", "sensor"], batch.start, u=u, dudn=dudn)
            writer.put(place, ["draw"], batch.start, noise_norm=experiments.noise_norm())
    if case.parameters:
        by_parameter = []
        for parameter, deviates in zip(case.parameters, case.deviates(draws).T, strict=True):
            by_parameter.append([parameter.value(deviate) for deviate in deviates])
        writer.put(cell, ["draw", "input"], input_told=np.transpose(by_parameter))
        names = [parameter.name for parameter in case.parameters]
        writer.file["input_told"].comment = ", ".join(names)


def _put_measured(writer: _Writer, case: Case, cell: Cell) -> None:
    """Write one measured case: its readings, and the sensors that each draw holds out."""
    from .cases.measured import Measured

    assert isinstance(case, Measured)
    data = case.reference().data()
    for name in ("u", "dudn", "u_std", "dudn_std"):
        values = getattr(data, name)
        if values is not None:
            writer.put(cell, ["frame", "sensor"], 0, **{name: np.asarray(values)})
    for draw in range(writer.sweep["draws"]):
        (experiments,) = case.experiments(range(draw, draw + 1), [{}])
        is_held = np.isin(np.arange(len(case.sensors.points)), experiments.held)
        writer.put(cell, ["draw", "sensor"], draw, held_out=is_held[None])
