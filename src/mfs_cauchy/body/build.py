"""This module builds the `Body` that solvers work with, from its description and its domain.

The command, the Python interface and a study's config all call `build_body`. A `BodyDescription`
is plain data, with one *entry* (a dictionary) for each known condition and each material. Its
placeholders, such as files' names and numbers with units, must have been replaced by then. Within
`in_entry`, an error is attributed to the entry that caused it.
"""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..equations.equation import Equation
from ..equations.laplace import LAPLACE, RINGS
from ..errors import InputError, KeyedError, PartError
from ..geometry.boundary import Loop
from ..geometry.domain import Domain
from ..geometry.polygon import Polygon
from ..geometry.quadrature import Quadrature
from .body import Body
from .conditions import Condition, kind_of
from .description import CONDITION, MATERIAL, BodyDescription, Entry, checked_body, in_entry
from .materials import HeatSource, Material, Materials
from .parts import PART_KEYS, axes_of, named_part, ranges_of
from .quantities import Lookup, Scale, number, table_of
from .regions import Regions, box_shape, outline_shape
from .wear.drawing import Drawing


def build_body(
    domain: Domain, description: BodyDescription, equation: Equation | None = None
) -> Body:
    """Build and check a body whose placeholders have been replaced.

    The default equation is Laplace's, in its axisymmetric form if the body asks for that.
    """
    # The values that have replaced the placeholders have not been checked yet.
    description = checked_body(description)
    if description["insulated"] and not domain.holes:
        raise InputError("an insulated domain needs a hole: without one, the field is constant")
    equation = equation or (RINGS if description["axisymmetric"] else LAPLACE)
    equation.check(domain)
    materials = _build_materials(description, domain, equation)
    conditions = build_conditions(all_conditions(description), domain, equation)
    if not materials.is_stated:
        _check_without_conductivity(conditions)
    body = Body(domain, conditions, equation, materials)
    try:
        body.check()
    except PartError as error:
        if error.index < len(description["known"]):
            raise
        raise InputError(f"--insulated: {error.cause}") from None
    if body.unknown_shape:
        with in_entry(conditions.index(body.unknown_shape), CONDITION):
            Drawing(body)  # which refuses a face in several pieces
    return body


def _check_without_conductivity(conditions: Sequence[Condition]) -> None:
    """Refuse the first condition that means nothing without a conductivity."""
    for index, condition in enumerate(conditions):
        if condition.needs_conductivity:
            is_convection = "ambient" in condition.dimensions
            what = "convection" if is_convection else "a flux other than exactly 0"
            raise PartError(index, f"{what} needs the conductivity; give it with --conductivity")


def with_scales(body: Body, scales: Mapping[str, Sequence[Mapping[str, Scale]]]) -> Body:
    """Return a copy of the body whose messages show values in the units that the user gave.

    `scales` has the unit conversions of each condition and of each material, by key.
    """
    changed = copy(body)  # which keeps its cached quadrature
    changed.conditions = list(body.conditions)
    for index, by_key in enumerate(scales[CONDITION]):
        changed.conditions[index] = replace(body.conditions[index], scales=by_key)
    if body.materials.is_stated:
        pairs = zip(body.materials.each, scales[MATERIAL], strict=False)
        each = [material._replace(scale=by_key["conductivity"]) for material, by_key in pairs]
        heat_sources = {
            index: source._replace(scale=scales[MATERIAL][index]["heat_source"])
            for index, source in body.materials.heat_sources.items()
        }
        changed.materials = replace(body.materials, each=each, heat_sources=heat_sources)
    return changed


def all_conditions(description: BodyDescription) -> list[Entry]:
    """Return the known conditions, and last the one that `insulated` stands for."""
    if description["insulated"]:
        return [*description["known"], {"flux": 0.0}]
    return description["known"]


def build_conditions(
    entries: Sequence[Entry], domain: Domain, equation: Equation
) -> list[Condition]:
    """Build one condition from each entry.

    An entry with an unknown h or shape that names no part covers all that the others leave.
    """
    conditions = []
    for index, entry in enumerate(entries):
        with in_entry(index, CONDITION):
            kind = kind_of(entry)
            given = {key: entry[key] for key in kind.dimensions}
            tolerances = {key: _tolerance(entry, key) for key in given if entry.get(f"{key}_std")}
            part = named_part(entry, domain, equation)
            condition = kind(part, given, axes_of(domain, equation), tolerances)
            conditions.append(condition.simplified())
    for index, entry in enumerate(entries):
        if not conditions[index].is_known and entry.keys().isdisjoint(PART_KEYS):
            with in_entry(index, CONDITION):
                conditions[index] = _on_the_rest(conditions, index)
    return conditions


def _on_the_rest(conditions: list[Condition], index: int) -> Condition:
    """Return the condition at this index, made to cover all that the others leave."""
    others = conditions[:index] + conditions[index + 1 :]
    if any(other.takes_the_rest for other in others):
        raise InputError("it names no part, and an earlier entry already takes all that is left")

    def covers(nodes: Quadrature) -> Array:
        is_taken = np.any([other.covers(nodes) for other in others], axis=0)
        return np.asarray((nodes.owner >= 0) & ~is_taken)

    return replace(conditions[index], covers=covers, takes_the_rest=True)


def _tolerance(entry: Entry, key: str) -> float:
    """Return the standard uncertainty of a key, or 0 if the entry gives none."""
    return number(entry.get(f"{key}_std") or 0, f"{key}_std")


def _build_materials(description: BodyDescription, domain: Domain, equation: Equation) -> Materials:
    """Build the materials. The body's conductivity makes a last one, which fills the rest."""
    materials = []
    shapes = []
    for index, entry in enumerate(description["materials"]):
        with in_entry(index, MATERIAL):
            materials.append(_material(entry))
            shapes.append(_region(entry, domain, equation))
    rests = [index for index, shape in enumerate(shapes) if shape is None]
    if description["conductivity"] is not None:
        if rests:
            cause = "it has no region, and so is the rest of the body, as --conductivity is too"
            raise PartError(rests[0], f"{cause}; keep one", MATERIAL)
        materials.append(_material(dict(description)))
        shapes.append(None)
    if len(rests) > 1:
        cause = f"it has no region, but material {rests[0] + 1} is already the rest of the body"
        raise PartError(rests[1], cause, MATERIAL)
    heat_sources = _heat_sources(description, len(materials))
    if not materials:
        return Materials()
    try:
        regions = None if shapes == [None] else Regions(domain, shapes)
    except PartError as error:
        if error.index < len(description["materials"]):
            raise
        raise InputError(f"--conductivity: {error.cause}") from None
    if len(materials) == 1:
        regions = None
    return Materials(materials, regions, is_stated=True, heat_sources=heat_sources)


def _heat_sources(description: BodyDescription, count: int) -> dict[int, HeatSource]:
    """Return the heat sources other than exactly 0, by the index of the entry that states each.

    The source of the whole body comes last, and fills those of the `count` materials that state
    none.
    """
    entries: list[Entry] = [*description["materials"], dict(description)]
    stating = [index for index, entry in enumerate(entries[:-1]) if "heat_source" in entry]
    heat_sources = {}
    for index, entry in enumerate(entries):
        value = number(entry.get("heat_source") or 0, "heat_source")
        std = _tolerance(entry, "heat_source")
        if not value and not std:
            continue
        if index in stating:
            filled = [index]
        else:
            filled = [material for material in range(count) if material not in stating]
        if not filled:
            if count:
                cause = "every material has a heat_source of its own, so none is left for this one"
            else:
                cause = "a heat source needs the conductivity; give --conductivity"
            raise KeyedError(("heat_source",), f"--heat-source: {cause}")
        heat_sources[index] = HeatSource(value, std, tuple(filled))
    return heat_sources


def _material(entry: Entry) -> Material:
    """Build a material from an entry whose conductivity is a number or a table against u."""
    given = entry["conductivity"]
    if isinstance(given, dict):
        _, table = table_of(given, "conductivity", ["u"])
    else:
        table = Lookup.constant(number(given, "conductivity"))
    return Material(table, _tolerance(entry, "conductivity"))


def _region(entry: Entry, domain: Domain, equation: Equation) -> Any:
    """Return the material's shape, or None if it is the rest of the body."""
    if not entry.keys() & {"where", "outline"}:
        return None
    if domain.dimension == 3:
        raise InputError(
            "regions are for outlines in 2D and bodies of revolution; a body in 3D has one material"
        )
    if "outline" in entry:
        return outline_shape(_outline(entry["outline"]))
    ranges = ranges_of(entry["where"], domain, equation)
    if any(low == high for low, high in ranges.values()):
        raise InputError("`where` needs ranges for a region, as in {y: [0.02, 0.022]}")
    return box_shape(domain, ranges)


def _outline(given: Any) -> Loop:
    """Return the closed curve that is given as such, or by its vertices."""
    if isinstance(given, Loop):
        return given
    try:
        vertices = np.array(given, float)
    except (TypeError, ValueError):
        raise InputError("an outline is a file, or a list of (x, y) vertices") from None
    return Polygon(vertices.tolist())
