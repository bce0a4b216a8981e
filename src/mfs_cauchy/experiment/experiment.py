"""This module joins a body, with its known boundary conditions, to the sensors in or on it.

An `Experiment` is all that a reconstruction starts from. The commands make one from users' data,
and a study makes one from simulated data. A *frame* is one time of a recording, or one draw of the
noise, and a *row* is one measured quantity at one sensor.

The experiment also builds the `Space` in which the solution is sought: a particular solution that
satisfies the known conditions, plus the functions that satisfy their homogeneous form. Its
`Resolution` is the least length that the sensors resolve, which sets the number of sources.
"""

from copy import copy
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..body.body import Body
from ..body.collocation import collocate
from ..body.linearization import LinearizationPoint
from ..body.resolution import Resolution, resolution_of_sensors
from ..body.space import Space
from ..body.tolerances import calibration
from ..body.wear.space import Face, WornSpace
from ..errors import InputError
from ..geometry.boundary import Nearest
from .exact_rows import ExactRows, find_exact_rows
from .observations import KINDS, Observations
from .readings import CauchyData, Readings

LEAST_VALUES = 4
"""Each frame needs at least this many readings of one kind."""
MAX_WORN_FRAMES = 200
_BEST_SENSOR = 0.1
"""A stated noise of 0 that makes no condition becomes this share of its kind's least other one."""
_PASSED = 1e-4
"""A face has passed a sensor that lies this far beyond it, in units of the domain's radius."""


class Experiment:
    """An experiment holds the readings, `values`, and their stated standard deviations, `stated`.

    Both are (frames, rows): u at every sensor, then dudn at every sensor. They are NaN where
    nothing was measured, and where a row has become a known condition.

    Attributes:
        sensors: the (sensors, d) positions as they were given.
        observations: the linear functional that each row measures.
        declared: the body as it was given.
        body: that body with the conditions that exact readings amount to.
        parameters: the instruments' uncertain parameters. The body holds the others.
        position_std: the (sensors,) standard uncertainties of the positions.
        has_frames: whether the data came with an axis of frames, which results then have too.
        names: the sensors' names for messages, if a caller sets them.
        face: where a face of unknown shape is taken to be, if not as on the drawing.
        is_passed: the (sensors,) mask of those that lie beyond that face.
    """

    def __init__(
        self,
        body: Body,
        data: CauchyData,
        *,
        trusted: bool = False,
        as_flux: Array | None = None,
        zeros_are_exact: bool = True,
        keep_all: bool = False,
        earlier: "Experiment | None" = None,
    ) -> None:
        """Check the data against the body.

        Args:
            trusted: whether a study made the data. Their units are then right, and they may be
                too few, until `check_counts` is called.
            as_flux: which sensors measured the flux. Their dudn is that over −k₀, where k₀ is the
                nominal conductivity.
            zeros_are_exact: whether a stretch of fluxes that are exactly 0 is a condition, as it is
                for `auto`. Tikhonov MFS fits them like any other readings.
            keep_all: whether no reading may be judged faulty, but for fill values.
            earlier: another experiment, whose work is reused as far as the two are alike.
        """
        if earlier is not None and earlier.declared is not body:
            earlier = None
        has_same_sensors = earlier is not None and np.array_equal(earlier.sensors, data.points)
        located = earlier._located if earlier and has_same_sensors else None
        readings = Readings(body.domain, data, located)
        if not trusted:
            readings.check_units(body.domain)
        self.sensors: Array = readings.points
        self._located: tuple[Nearest, Array] = (readings.nearest, readings.owner)
        self.has_frames = readings.has_frames
        self.position_std = readings.position_std
        self.keep_all = keep_all
        self.parameters = calibration(readings.u_offset_std)
        self.as_flux = np.zeros(len(self.sensors), bool) if as_flux is None else as_flux
        self.declared: Body = body

        self._exact_rows: ExactRows = find_exact_rows(
            body,
            readings,
            self.as_flux,
            zeros_are_exact,
            earlier._exact_rows if earlier else None,
        )
        self.body: Body = self._exact_rows.body
        self.warnings = readings.warnings
        self.names: Array | None = None
        points = self.body.moved_onto_boundary(readings.points, readings.nearest)
        self.observations = Observations(points, points, readings.normals)
        self.values = np.hstack([readings.values[kind] for kind in KINDS])
        self.stated = np.hstack([readings.stated[kind] for kind in KINDS])
        self._complete_stated_noise()
        if not trusted:
            self.check_counts()
        if body.unknown_shape and len(self.values) > MAX_WORN_FRAMES:
            raise InputError(
                f"{len(self.values):,} frames are past the limit of {MAX_WORN_FRAMES} for a face "
                "of unknown shape, where each takes seconds; average them over days or heats first"
            )
        self.face: Face | None = None
        self.is_passed = np.zeros(len(self.sensors), bool)
        self._space: Space | None = None
        self._resolution: Resolution | None = None
        if earlier and earlier.body is self.body:
            self._reuse(earlier, has_same_sensors)

    def _complete_stated_noise(self) -> None:
        """Make the stated noise NaN in gaps, and positive elsewhere if it is stated at all."""
        self.stated[np.isnan(self.values)] = np.nan
        # A lone zero is a very good sensor, not a perfect one.
        for rows in self.observations.kinds.values():
            stated = self.stated[:, rows]
            least_positive = stated[stated > 0].min(initial=np.inf)
            stated[stated == 0] = _BEST_SENSOR * least_positive
        self.stated[np.isinf(self.stated)] = np.nan

    def _reuse(self, earlier: "Experiment", has_same_sensors: bool) -> None:
        """Take the resolution and the space of an experiment on the same body, if they apply."""
        if has_same_sensors and np.array_equal(earlier.used, self.used):
            self._resolution = earlier._resolution
        is_as_fine = not self.body.is_constrained or earlier.resolution == self.resolution
        if is_as_fine and not self.declared.is_nonlinear:
            self._space = earlier._space

    def check_counts(self) -> None:
        """Refuse the data if some frame has too few readings to be fitted."""
        check_counts(self.body, ~np.isnan(self.values))

    @property
    def space(self) -> Space:
        """This is the space of fields that meet the conditions, linearized about a uniform field.

        It depends on the values of the readings only if the body is nonlinear.
        """
        if self._space is None:
            u = self.values[:, self.observations.is_u]
            typical = self.body.typical_u() if self.body.materials.regions else 0.0
            if self.body.is_nonlinear and not np.isnan(u).all():
                typical = float(np.median(u[~np.isnan(u)]))
            self._space = self.space_about(self.body, LinearizationPoint.uniform(typical))
        return self._space

    def space_about(self, body: Body, estimate: LinearizationPoint) -> Space:
        """Return a new space linearized about `estimate`.

        `body` is the experiment's body, with any values of its uncertain parameters. One that
        `is_constrained` has conditions or interfaces, which the space satisfies by collocation.
        """
        if not body.is_constrained:
            return Space(body, estimate)
        collocation = collocate(body, self.resolution)
        if self.face is None:
            return Space(body, estimate, collocation=collocation)
        return WornSpace(body, estimate, collocation, self.face)

    def in_frame(self, frame: int) -> "Experiment":
        """Return the experiment with one frame alone."""
        single = self._with_values(self.values[[frame]], self.stated[[frame]])
        single.has_frames = False
        return single

    def without(self, sensors: Array) -> "Experiment":
        """Return the experiment without the readings of the sensors in a (sensors,) mask."""
        gaps = np.where(np.tile(sensors, 2), np.nan, 0)
        return self._with_values(self.values + gaps, self.stated + gaps)

    def with_noise_of_u(self, std: float) -> "Experiment":
        """Return the experiment with `std` as the stated noise of every reading of u."""
        is_read = self.observations.is_u & ~np.isnan(self.values)
        return self._with_values(self.values, np.where(is_read, std, self.stated))

    def with_face(self, face: Face) -> "Experiment":
        """Return the experiment on the body with this face, without the sensors beyond it."""
        nearest, _ = face.body.domain.nearest(self.observations.u_points)
        is_passed = nearest.distance > _PASSED * self.body.length
        moved = self.without(is_passed)
        moved.body = face.body
        moved.face = face
        moved.is_passed = is_passed
        return moved

    def _with_values(self, values: Array, stated: Array) -> "Experiment":
        """Return a copy with other readings. It keeps the resolution, and builds its space anew."""
        changed = copy(self)
        changed._resolution = self.resolution
        changed.values = values
        changed.stated = stated
        changed._space = None
        vars(changed).pop("used", None)  # forget the cached property
        return changed

    @property
    def resolution(self) -> Resolution:
        if self._resolution is None:
            sensors = self.observations.select(self.used).points
            self._resolution = resolution_of_sensors(self.body, sensors)
        return self._resolution

    @cached_property
    def used(self) -> Array:
        """This marks the rows that have a value in some frame."""
        return np.asarray(~np.isnan(self.values).all(axis=0))


def has_enough(present: Array, body: Body) -> Array:
    """Return which frames of a (frames, rows) mask of readings can be fitted.

    A frame needs enough readings, and something that fixes the additive constant in u: a reading of
    u, or a Dirichlet or Robin condition.
    """
    has_u, has_dudn = np.split(present, 2, axis=1)
    u_counts = has_u.sum(axis=1)
    dudn_counts = has_dudn.sum(axis=1)
    is_constant_fixed = (u_counts > 0) | any(
        condition.fixes_constant for condition in body.conditions
    )
    return np.asarray((np.maximum(u_counts, dudn_counts) >= LEAST_VALUES) & is_constant_fixed)


def check_counts(body: Body, present: Array) -> None:
    """Refuse a (frames, rows) mask of readings in which a frame fails `has_enough`, and say why."""
    of_kinds = zip(KINDS, np.split(present, 2, axis=1), strict=True)
    counts = {kind: np.count_nonzero(mask, axis=1) for kind, mask in of_kinds}
    most = np.maximum(counts["u"], counts["dudn"])

    def when(frame: np.intp) -> str:
        return f" in time frame {frame + 1}" if len(most) > 1 else ""

    if most.min() < LEAST_VALUES:
        worst = most.argmin()
        raise InputError(
            f"too few points: u has {counts['u'][worst]} value(s) and the flux "
            f"{counts['dudn'][worst]}{when(worst)}, and at least {LEAST_VALUES} of one are needed"
        )
    if not counts["u"].all() and not any(c.fixes_constant for c in body.conditions):
        raise InputError(
            f"too few points: u has 0 value(s){when(counts['u'].argmin())}, and fluxes alone leave "
            "its level open; give a value of u, or a known condition with u or h"
        )
