"""This module builds an experiment from files of outlines, data, conditions and materials.

`mfs-cauchy solve`, the config's checks and the studies of measured data all use it, in two steps:

1. `Rig(options)` reads the test rig: the boundaries, the sensors and their readings. It brings all
   coordinates to one unit of length.
2. `Rig.read(options)` reads the boundary conditions and materials, converts them and the readings
   to consistent units, and returns the `Experiment`: the body with its data, ready to solve.

The data come in one of three layouts: a table with a row for each sensor and time; signals, which
have a column for each sensor, with the positions in the file of `--sensors`; or a camera's image.

A `Table` holds a file's columns with their units, and a `Request` says how to read one. A bare
number is one without a unit. An "echo" is a line of the summary that says how something was read.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...body.body import Body
from ...body.build import build_body, with_scales
from ...body.description import BodyDescription, checked_body
from ...errors import InputError, PartError
from ...experiment.experiment import Experiment
from ..formats import split_part
from ..shapes.boundaries import domain_of, open_boundary
from ..tables.columns import Request, parse_headers
from ..tables.table import Table
from ..units.constants import Constants, has_bare_lengths, offset_tolerance, stated_units
from ..units.given import parse_settings
from ..units.settings import Settings
from ..units.system import Units
from .known import YamlList
from .measurements import (
    Measured,
    check_flux,
    columns_of,
    read_rows,
    to_measured,
    without_sparse_frames,
)
from .named import Resolver
from .sensors import read_points, read_sensors, signal_columns, signals_of, with_signals
from .times import echo_times

Options = Mapping[str, Any]
"""Options have the keys of an entry under `measurements:`."""
_TURNED = "the x of every file is taken as the axis; in the result, x is the radius and y the axis"
"""This warns of files in which a body of revolution has x for its axis, as Fluent's do."""


class Contents(NamedTuple):
    """The contents of a measurement's files are an experiment, and what it was made from."""

    experiment: Experiment
    description: BodyDescription
    """This has the body's conditions and materials as plain numbers, in the units of the solve."""
    measured: Measured
    """This has the Cauchy data, with their times and their rows in the file."""
    units: Units
    echo: list[str]
    """These lines say how each file and each constant was read."""


class Rig:
    """A rig holds the domain and the sensors' table, which do not depend on the body's parameters.

    Attributes:
        reading: how to read the tables, by options such as `--column` and `--decimal`.
        domain: the region within the boundaries.
        length: the unit of length, if a file states it.
        points: the table of the places at which the result is wanted, if there is one.
    """

    def __init__(self, options: Options) -> None:
        self.reading = Request(
            required=(),
            headers=parse_headers(options["columns"], options["axisymmetric"]),
            decimal=options["decimal"],
            sheet=options["sheet"],
            axisymmetric=options["axisymmetric"],
            date_order=options["date_order"],
        )
        self._echo: list[str] = []
        _check_distinct(options["boundaries"])
        outlines = [open_boundary(*self._source(name)) for name in options["boundaries"]]
        self._outlines = [outline.table for outline in outlines]  # the outer one, then the holes

        self._table = self._read_sensor_table(options)
        self._settings = Settings(parse_settings(options.get("units") or {}))  # those of `--unit`
        self._table.apply(self._settings, is_data=True)
        self._signals = None
        if options["sensors"]:
            path, reading = self._source(options["data"])
            self._signals = signals_of(path, self._table, reading)
            self._signals.table.apply(self._settings, is_data=True)
            self._columns = signal_columns(self._signals, self._table, self._settings)
        else:
            self._columns = columns_of(self._table)

        self.points = None
        if options.get("at"):
            path, reading = self._source(options["at"])
            self.points = read_points(
                path, reading.for_columns(("x", "y"), ("z", "nx", "ny", "nz"))
            )

        self._settle_lengths()
        self.domain = domain_of(outlines)
        if options.get("image") and self.domain.dimension == 2:
            raise InputError(
                "--image needs a body in 3D, as a mesh; for an outline, give one line of the image "
                "as a table of x, y and u"
            )
        for outline in outlines:  # a mesh's physical groups are merged into one material
            outline.warn_of_groups(has_regions=bool(options["materials"]))

    def _read_sensor_table(self, options: Options) -> Table:
        """Read the table of the sensors' positions. It has the readings too, except for signals."""
        if options.get("image"):
            return self._read_image(options)
        if options["sensors"]:
            path, reading = self._source(options["sensors"])
            return read_sensors(path, reading, outer=self._outlines[0])
        path, reading = self._source(options["data"])
        table = read_rows(path, reading)
        is_flux_needed = not options["known"] and not options["insulated"]
        check_flux(table, reading, is_flux_needed)
        return table

    def _read_image(self, options: Options) -> Table:
        """Read a camera's matrix as a table of sensors, and record how it was read."""
        from ..images.image import read_image

        if options["sensors"]:
            raise InputError("--image and --sensors both say where the sensors are; give one")
        keep_all = bool(options.get("keep_all"))
        path, reading = self._source(options["data"])
        table, line = read_image(path, reading, options["image"], keep_all)
        self._echo.append(line)
        return table

    def _settle_lengths(self) -> None:
        """Bring all coordinates to the first unit that the sensors or the outlines state.

        Each of those files that has another unit gets a sentence in `_length_conflicts`, since it
        leaves the unit of a bare length in doubt.
        """
        others = {"outer boundary": self._outlines[0]}
        for index, hole in enumerate(self._outlines[1:], 1):
            others[f"hole {index}"] = hole
        if self.points:
            others["result at"] = self.points
        for table in others.values():
            table.apply(self._settings, is_data=False)

        with_unit = [table for table in (self._table, *self._outlines) if table.length]
        self.length = with_unit[0].length if with_unit else None
        tables = {"sensors": self._table} | others
        self._echo += [table.echo(what, self.length) for what, table in tables.items()]
        self._length_conflicts = []
        for table in tables.values():
            stated = table.length
            has_changed = table.convert_lengths(self.length)
            if has_changed and table is not self.points and stated != self.length:
                self._length_conflicts.append(
                    f"{table.path}: it is in {stated}, and {with_unit[0].path} in {self.length}"
                )

    def _source(self, name: str) -> tuple[Path, Request]:
        """Return the path in FILE or FILE:SHEET, and the request with which to read it."""
        path, sheet = split_part(name)
        reading = replace(self.reading, sheet=sheet) if sheet else self.reading
        return Path(path), reading

    def read_body(self, options: Options) -> tuple[Constants, Body, Units]:
        """Read the conditions and materials, and build the body in the units of the data.

        Return the body's converted constants, the body, and those units.
        """
        known = YamlList(options["known"], "known")
        materials = YamlList(options["materials"], "materials")
        written = checked_body({**options, "known": known.entries, "materials": materials.entries})
        if self._length_conflicts and has_bare_lengths(written):
            what = "known conditions" if options["known"] else "materials"
            raise InputError(
                f"{self._length_conflicts[0]}, so the unit of the {what} is in doubt; give their "
                "lengths a unit, or bring all files to one"
            )
        resolver = Resolver(
            self.domain,
            options["axisymmetric"],
            reading=self.reading,
            length=self.length,
            settings=self._settings,
            modules=options.get("modules", {}),
        )
        with known.error_context(), materials.error_context():  # an error then names its line
            if self.reading.swaps_x_and_y:  # the files have x along the axis of revolution
                _check_axes(known)
                _check_axes(materials)
            written = resolver.resolved_body(written)  # loads the files and functions that it names
            units = Units(self.length, self._columns, stated_units(written))
            constants = Constants(written, units)
            body = build_body(self.domain, constants.description)
            body = with_scales(body, constants.scales)  # to report values in the user's units
        warnings = list(resolver.warnings)
        if constants.has_bare:
            for conflict in self._length_conflicts:
                warnings.append(
                    f"{conflict}; numbers without a unit are taken to fit {self.length}"
                )
        units.warnings |= dict.fromkeys(warnings)
        return constants, body, units

    def read(self, options: Options, zeros_are_exact: bool = True) -> Contents:
        """Return the experiment, which has the files' warnings, and what it was made from.

        With `zeros_are_exact`, a dudn that reads 0 throughout becomes an exact Neumann condition.
        """
        constants, body, units = self.read_body(options)
        description = constants.description
        measured = self._measured(body, units)

        # The option `position_std` serves the sensors for which the table has no value.
        in_table = np.asarray(measured.data.position_std, float)
        position_std = np.where(np.isnan(in_table), description["position_std"] or 0, in_table)
        offset_std, offset_scale, offset_echo = offset_tolerance(options.get("u_offset_std"), units)
        data = replace(measured.data, position_std=position_std, u_offset_std=offset_std)
        measured = measured._replace(data=data)

        with self._table.error_context(measured.indices):  # an error then names its row
            experiment = Experiment(
                body,
                data,
                as_flux=measured.as_flux,
                zeros_are_exact=zeros_are_exact,
                keep_all=bool(options.get("keep_all")),
            )
        # The instruments' one uncertain parameter is the offset that all readings of u share. It is
        # reported in the unit in which its standard uncertainty was given.
        experiment.parameters = [
            parameter._replace(scale=offset_scale) for parameter in experiment.parameters
        ]
        experiment.names = measured.names
        experiment.warnings += self._warnings(measured, units)

        table_of_times = self._signals.table if self._signals else self._table
        time_echo = echo_times(measured.time, table_of_times)
        echo = [*units.echo(), *time_echo, *self._echo, *constants.echo, *offset_echo]
        return Contents(experiment, description, measured, units, echo)

    def _measured(self, body: Body, units: Units) -> Measured:
        """Convert the readings to the units of the solve, and arrange them by frame and sensor."""
        columns = units.data()
        if self._signals:
            measured = with_signals(self._signals, self._table, columns, body)
        else:
            measured = to_measured(self._table, columns, body)
        return without_sparse_frames(measured)

    def _warnings(self, measured: Measured, units: Units) -> list[str]:
        """Collect the warnings of all the files and of their units."""
        warnings = [*measured.warnings, *units.warnings, *self._settings.warnings()]
        for table in self._outlines:
            warnings += table.warnings
        if self.points:
            warnings += self.points.warnings
        if self.reading.swaps_x_and_y:
            warnings.append(_TURNED)
        return warnings


def _check_distinct(names: Sequence[str]) -> None:
    """Refuse a boundary that is named more than once."""
    repeated = {name for name in names if names.count(name) > 1}
    if repeated:
        name = next(iter(repeated))
        raise InputError(
            f"{name} is given twice as a boundary; if it holds several, name each, as in "
            f"--boundary {name}:NAME"
        )


def _check_axes(yaml_list: YamlList) -> None:
    """Refuse x and y in a list. Where the files have x along the axis, they are ambiguous."""
    for index, entry in enumerate(yaml_list.entries):
        for value in entry.values():
            if isinstance(value, Mapping) and value.keys() & {"x", "y"}:
                raise PartError(
                    index, "the files' x is the axis, so write r and z here", yaml_list.what
                )
