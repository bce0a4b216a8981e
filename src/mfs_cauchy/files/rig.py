"""An experiment from its files: the outlines, the data, and what is known of the body."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..body.build import build_surface
from ..body.description import Body, checked_body
from ..body.surface import Surface
from ..errors import InputError, PartError
from ..experiment.experiment import Experiment
from .constants import Converter
from .formats import split_part
from .known import Listing
from .measurements import Measured, check_flux, read_rows, to_measured, without_thin_frames
from .named import Resolver
from .quantities import metres
from .sensors import read_sensors, sensor_kinds, signals_of, units_of, with_signals
from .shapes.boundaries import domain_of, open_boundary
from .tables.columns import Request, parse_headers
from .tables.table import Table
from .units import unit_warnings

Options = Mapping[str, Any]
"""The keys of an entry under `measurements:`."""
_TURNED = "the x of every file is taken as the axis; in the result, x is the radius and y the axis"


class Contents(NamedTuple):
    """What a measurement's files and options amount to."""

    experiment: Experiment
    body: Body
    measured: Measured
    converter: Converter


class Rig:
    """The domain and the sensors' table, which serve for any numbers in the body's description.

    Attributes:
        length: the unit of length, if a file states it.
        units: those that the data state.
    """

    def __init__(self, options: Options) -> None:
        headers = parse_headers(options["columns"], options["axisymmetric"])
        settled = {key: options[key] for key in ("decimal", "sheet", "axisymmetric", "date_order")}
        self.reading = Request((), headers=headers, **settled)
        _check_distinct(options["boundaries"])
        outlines = [open_boundary(*self.part(name)) for name in options["boundaries"]]
        self._outlines, self._signals = [outline.table for outline in outlines], None
        data, reading = self.part(options["data"])
        if options["sensors"]:
            self._table = read_sensors(*self.part(options["sensors"]), self._outlines[0])
        else:
            self._table = read_rows(data, reading)
            is_needed = not options["known"] and not options["insulated"]
            check_flux(self._table, reading, is_needed)
        self.length = _common_length(self._table, self._outlines, options)
        self.domain = domain_of(outlines)
        for outline in outlines:
            outline.warn_of_groups(has_regions=bool(options["materials"]))
        self.units = self._table.units | ({"x": self.length} if self.length else {})
        self._has_flux = "flux" in self._table.columns
        if options["sensors"]:
            self._signals = signals_of(data, self._table, reading)
            self.units |= units_of(self._signals, self._table)
            self._has_flux = "flux" in sensor_kinds(self._table)

    def part(self, name: str) -> tuple[Path, Request]:
        """The file of FILE or FILE:NAME, and how to read it."""
        path, sheet = split_part(name)
        return Path(path), replace(self.reading, sheet=sheet) if sheet else self.reading

    def body(self, options: Options) -> tuple[Body, Surface, Converter]:
        """Return the body in the units of the data, as a description and built."""
        known = Listing(options["known"], "known")
        materials = Listing(options["materials"], "materials")
        written = checked_body({**options, "known": known.entries, "materials": materials.entries})
        converter = Converter(written, self.units, self._has_flux)
        resolver = Resolver(
            self.domain,
            options["axisymmetric"],
            self.reading,
            self.length,
            options.get("modules", {}),
        )
        with known.blamed(), materials.blamed():
            for listing in (known, materials) if self.reading.is_turned else ():
                _check_axes(listing)
            body = converter.body(resolver.body(written))
            surface = build_surface(self.domain, body)
        surface.materials = surface.materials.shown_in(converter.conductivity_unit)
        return body, surface, converter

    def read(self, options: Options, zeros_are_exact: bool = True) -> Contents:
        """Return the experiment, which has the files' warnings, and what it was made from."""
        body, surface, converter = self.body(options)
        if self._signals:
            measured = with_signals(self._signals, self._table, surface)
        else:
            measured = to_measured(self._table, surface)
        measured = without_thin_frames(measured)
        # The option serves the sensors for which the table has no value.
        own = np.asarray(measured.data.position_std, float)
        position_std = np.where(np.isnan(own), body["position_std"] or 0, own)
        measured = measured._replace(data=replace(measured.data, position_std=position_std))
        with self._table.blamed(measured.indices):
            experiment = Experiment(
                surface, measured.data, as_flux=measured.as_flux, zeros_are_exact=zeros_are_exact
            )
        experiment.names = measured.names
        experiment.warnings += [*measured.warnings, *converter.warnings]
        experiment.warnings += unit_warnings(measured.units, is_converted=bool(converter.flow))
        experiment.warnings += [text for table in self._outlines for text in table.warnings]
        experiment.warnings += [_TURNED] * self.reading.is_turned
        return Contents(experiment, body, measured, converter)


def _check_distinct(names: Sequence[str]) -> None:
    for name in {name for name in names if names.count(name) > 1}:
        raise InputError(
            f"{name} is given twice as a boundary; if it holds several, name each, as in "
            f"--boundary {name}:NAME"
        )


def _check_axes(listing: Listing) -> None:
    """Where the files have x along the axis, an x or a y in a list may mean either."""
    for index, entry in enumerate(listing.entries):
        for value in entry.values():
            if isinstance(value, Mapping) and value.keys() & {"x", "y"}:
                raise PartError(
                    index, "the files' x is the axis, so write r and z here", listing.what
                )


def _common_length(sensors: Table, outlines: Sequence[Table], options: Options) -> str:
    """The first unit that a file states. The outlines are brought to it."""
    stated = [table for table in (sensors, *outlines) if table.units.get("x")]
    known = [table for table in stated if metres(table.units["x"])]
    length = (known or stated)[0].units["x"] if stated else ""
    for table in outlines:
        own = table.units.get("x")
        if not table.convert_lengths(length):
            continue
        differ = f"it is in {own}, and {known[0].path} in {length}"
        if options["known"] or options["materials"]:
            what = "known conditions" if options["known"] else "materials"
            raise InputError(
                f"{table.path}: {differ}, so the unit of the {what} is in doubt; bring "
                "all files to one unit"
            )
        table.warn(f"{differ}; the conductivity and the result are taken to be in {length} too")
    return length
