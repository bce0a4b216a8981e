"""This module builds an experiment from files of outlines, data, conditions and materials."""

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
    without_thin_frames,
)
from .named import Resolver
from .sensors import read_points, read_sensors, signal_columns, signals_of, with_signals
from .times import echo_times

Options = Mapping[str, Any]
"""Options have the keys of an entry under `measurements:`."""
_TURNED = "the x of every file is taken as the axis; in the result, x is the radius and y the axis"


class Contents(NamedTuple):
    """This holds the experiment that a measurement's files and options give, and its parts."""

    experiment: Experiment
    description: BodyDescription
    measured: Measured
    units: Units
    echo: list[str]
    """These lines say how each input was read."""


class Rig:
    """A rig holds the domain and the sensors' table, which do not depend on the body's parameters.

    Attributes:
        length: the unit of length, if a file states it.
        points: the table of the places at which the result is wanted, if there is one.
    """

    def __init__(self, options: Options) -> None:
        headers = parse_headers(options["columns"], options["axisymmetric"])
        settled = {key: options[key] for key in ("decimal", "sheet", "axisymmetric", "date_order")}
        self.reading = Request((), headers=headers, **settled)
        _check_distinct(options["boundaries"])
        outlines = [open_boundary(*self.part(name)) for name in options["boundaries"]]
        self._outlines = [outline.table for outline in outlines]
        self._signals = None
        data, reading = self.part(options["data"])
        self._echo: list[str] = []
        if options.get("image"):
            self._table = self._read_image(options)
        elif options["sensors"]:
            self._table = read_sensors(*self.part(options["sensors"]), self._outlines[0])
        else:
            self._table = read_rows(data, reading)
            is_needed = not options["known"] and not options["insulated"]
            check_flux(self._table, reading, is_needed)
        self._settings = Settings(parse_settings(options.get("units") or {}))
        self._table.apply(self._settings, is_data=True)
        if options["sensors"]:
            self._signals = signals_of(data, self._table, reading)
            self._signals.table.apply(self._settings, is_data=True)
            self._columns = signal_columns(self._signals, self._table, self._settings)
        else:
            self._columns = columns_of(self._table)
        self.points = None
        if options.get("at"):
            path, reading = self.part(options["at"])
            self.points = read_points(path, reading.asking(("x", "y"), ("z", "nx", "ny", "nz")))
        self._settle_lengths()
        self.domain = domain_of(outlines)
        if options.get("image") and self.domain.dimension == 2:
            raise InputError(
                "--image needs a body in 3D, as a mesh; for an outline, give one line of the image "
                "as a table of x, y and u"
            )
        for outline in outlines:
            outline.warn_of_groups(has_regions=bool(options["materials"]))

    def _read_image(self, options: Options) -> Table:
        from ..images.image import read_image

        if options["sensors"]:
            raise InputError("--image and --sensors both say where the sensors are; give one")
        keep_all = bool(options.get("keep_all"))
        table, line = read_image(*self.part(options["data"]), options["image"], keep_all)
        self._echo.append(line)
        return table

    def _settle_lengths(self) -> None:
        """Bring all coordinates to the first unit that a file states."""
        outlines = {"outer boundary": self._outlines[0]}
        outlines |= {f"hole {i}": table for i, table in enumerate(self._outlines[1:], 1)}
        others = outlines | ({"result at": self.points} if self.points else {})
        for table in others.values():
            table.apply(self._settings, is_data=False)
        stating = [table for table in (self._table, *self._outlines) if table.length]
        self.length = stating[0].length if stating else None
        tables = {"sensors": self._table} | others
        self._echo += [table.echo(what, self.length) for what, table in tables.items()]
        self._other_lengths = []
        for table in tables.values():
            stated = table.length
            if (
                table.convert_lengths(self.length)
                and table is not self.points
                and stated != self.length
            ):
                differ = f"{table.path}: it is in {stated}, and {stating[0].path} in {self.length}"
                self._other_lengths.append(differ)

    def part(self, name: str) -> tuple[Path, Request]:
        """Return the path in FILE or FILE:NAME, and the request with which to read it."""
        path, sheet = split_part(name)
        return Path(path), replace(self.reading, sheet=sheet) if sheet else self.reading

    def read_body(self, options: Options) -> tuple[Constants, Body, Units]:
        """Return the body's description and the built body, in the data's units, and the units."""
        known = YamlList(options["known"], "known")
        materials = YamlList(options["materials"], "materials")
        written = checked_body({**options, "known": known.entries, "materials": materials.entries})
        if self._other_lengths and has_bare_lengths(written):
            what = "known conditions" if options["known"] else "materials"
            raise InputError(
                f"{self._other_lengths[0]}, so the unit of the {what} is in doubt; give their "
                "lengths a unit, or bring all files to one"
            )
        resolver = Resolver(
            self.domain,
            options["axisymmetric"],
            self.reading,
            self.length,
            self._settings,
            options.get("modules", {}),
        )
        with known.error_context(), materials.error_context():
            for listing in (known, materials) if self.reading.is_turned else ():
                _check_axes(listing)
            written = resolver.resolved_body(written)
            units = Units(self.length, self._columns, stated_units(written))
            constants = Constants(written, units)
            body = with_scales(build_body(self.domain, constants.description), constants.scales)
        warnings = list(resolver.warnings)
        for differ in self._other_lengths if constants.has_bare else ():
            warnings.append(f"{differ}; numbers without a unit are taken to fit {self.length}")
        units.warnings |= dict.fromkeys(warnings)
        return constants, body, units

    def read(self, options: Options, zeros_are_exact: bool = True) -> Contents:
        """Return the experiment, which has the files' warnings, and what it was made from."""
        constants, body, units = self.read_body(options)
        description = constants.description
        if self._signals:
            measured = with_signals(self._signals, self._table, units.data(), body)
        else:
            measured = to_measured(self._table, units.data(), body)
        measured = without_thin_frames(measured)
        # The option serves the sensors for which the table has no value.
        stated = np.asarray(measured.data.position_std, float)
        position_std = np.where(np.isnan(stated), description["position_std"] or 0, stated)
        offset, offset_scale, offset_echo = offset_tolerance(options.get("u_offset_std"), units)
        data = replace(measured.data, position_std=position_std, u_offset_std=offset)
        measured = measured._replace(data=data)
        with self._table.error_context(measured.indices):
            experiment = Experiment(
                body,
                data,
                as_flux=measured.as_flux,
                zeros_are_exact=zeros_are_exact,
                keep_all=bool(options.get("keep_all")),
            )
        experiment.parameters = [
            stated._replace(scale=offset_scale) for stated in experiment.parameters
        ]
        experiment.names = measured.names
        experiment.warnings += [*measured.warnings, *units.warnings, *self._settings.warnings()]
        for table in filter(None, [*self._outlines, self.points]):
            experiment.warnings += table.warnings
        experiment.warnings += [_TURNED] * self.reading.is_turned
        times = echo_times(measured.time, self._signals.table if self._signals else self._table)
        echo = [*units.echo(), *times, *self._echo, *constants.echo, *offset_echo]
        return Contents(experiment, description, measured, units, echo)


def _check_distinct(names: Sequence[str]) -> None:
    for name in {name for name in names if names.count(name) > 1}:
        raise InputError(
            f"{name} is given twice as a boundary; if it holds several, name each, as in "
            f"--boundary {name}:NAME"
        )


def _check_axes(listing: YamlList) -> None:
    """Refuse x and y in a list. Where the files have x along the axis, they are ambiguous."""
    for index, entry in enumerate(listing.entries):
        for value in entry.values():
            if isinstance(value, Mapping) and value.keys() & {"x", "y"}:
                raise PartError(
                    index, "the files' x is the axis, so write r and z here", listing.what
                )
