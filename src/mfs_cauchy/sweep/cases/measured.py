"""This module scores solvers on a measurement, by cross-validation.

Each draw holds out a random fifth of the sensors, and the solver fits the rest. Over the held-out
readings of all frames,

    error = √mean(((fit − reading) / spread)²),

where the spread of each kind of reading, u or ∂u/∂n, is its rms about each frame's mean.

The sweep and the figures build a `Measured` for each cell of a study of a measurement. A frame is
one time of a recording. An `Experiment` is a body with its readings, and `auto` is the default
reconstruction of `mfs-cauchy solve`. A measured flux is held as dudn = −flux / k₀, with the nominal
conductivity k₀, and an experiment's `as_flux` marks the sensors for which that is so.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Array
from ...config.names import HELD_OUT_SHARE, describe
from ...config.records import Cell, Measurement, Sweep
from ...config.sensors import Sensors
from ...config.variables import at_cell
from ...experiment.experiment import Experiment
from ...experiment.observations import KINDS
from ...experiment.parts import parts_of, sought_parts
from ...experiment.readings import CauchyData, Readings
from ...files.inputs.rig import Rig
from ...geometry.places import Places
from ...reconstruction.field import Field
from ...reconstruction.quantities.flows import hidden_flow
from ...reconstruction.reconstruct import solve
from ...reconstruction.tikhonov.settings import needs_no_noise
from ...scoring.answer import Answer
from ...scoring.errors import Error
from .case import Case, Experiments


class Measured(Case):
    """This case is a measurement, of which each draw holds out a random set of sensors.

    Attributes:
        whole: the experiment with all sensors.
        readings: its data, which still include the rows that stand for boundary conditions.
        latest: the last experiment that was built, whose work the next one reuses.
    """

    batch = 1
    equation = {"kind": "laplace", "k": None}
    placement = "circles"

    def __init__(self, sweep: Sweep, template: Measurement, cell: Cell) -> None:
        self._seed = sweep["seed"]
        self._cell = cell
        options = at_cell(template, cell)
        rig = Rig(options)
        self.whole, self.description, measured, units, _ = rig.read(options)
        self.readings = Readings(rig.domain, measured.data)
        self.latest = self.whole
        self.body = self.whole.body
        is_prism = rig.domain.dimension == 2 and not options["axisymmetric"]
        self._flow_unit = units.heat_flow_size(is_prism)
        points = self.whole.sensors
        measures = self.whole.used.reshape(2, -1).T  # (sensors, 2), for u and ∂u/∂n
        touching = self.body.is_on_boundary(self.readings.nearest, self.readings.owner)
        self.sensors = Sensors(points, self.whole.observations.normals, measures, touching)
        if len(self.whole.values) > 1:  # figures show the frame in which u has the widest range
            u = self.readings.values["u"]
            ranges = np.fmax.reduce(u, axis=1) - np.fmin.reduce(u, axis=1)
            self.shown_frame = int(np.nan_to_num(ranges).argmax())

    def experiments(self, draws: range, levels: Sequence[Cell]) -> Iterator["HeldOut"]:
        (draw,) = draws
        candidates = np.flatnonzero(self.sensors.measures.any(axis=1))
        order = np.random.default_rng([self._seed, draw]).permutation(len(candidates))
        count = max(round(HELD_OUT_SHARE * len(order)), 1)
        yield HeldOut(self, draws, candidates[order[:count]])

    def reference(self) -> "HeldOut":
        return HeldOut(self, range(1), np.zeros(0, int))

    @cached_property
    def is_measured(self) -> Array:
        sensors = self.sensors.points[self.sensors.measures.any(axis=1)]
        return self.body.sensed(sensors, self.nodes.points, self.nodes.normals)

    @cached_property
    def _by_auto(self) -> Field:
        """This is the reconstruction by `auto` from all sensors."""
        return solve(self.whole, None)

    def notes(self) -> list[str]:
        """Return the warnings that `mfs-cauchy solve` would give for the whole measurement."""
        where = f" (at {describe(self._cell)})" if self._cell else ""
        return [text + where for text in self._by_auto.warnings]

    @cached_property
    def _sound_readings(self) -> Array:
        """These are the (kinds, frames, sensors) readings, with NaN for those `auto` suspects.

        A faulty reading says nothing about the quality of a fit.
        """
        suspect = np.hstack([np.atleast_2d(flags) for flags in self._by_auto.suspect.values()])
        readings = np.where(suspect, np.nan, self.whole.values)
        return np.array(np.split(readings, len(KINDS), axis=1))

    @cached_property
    def _spreads(self) -> Array:
        """This (kinds,) array is the rms of each kind's readings about each frame's mean."""
        counts = np.sum(~np.isnan(self._sound_readings), axis=2, keepdims=True)
        means = np.nansum(self._sound_readings, axis=2, keepdims=True) / np.maximum(counts, 1)
        squares = np.nansum((self._sound_readings - means) ** 2, axis=(1, 2))
        return np.asarray(np.sqrt(squares / np.maximum(counts.sum(axis=(1, 2)), 1)))

    @cached_property
    def boundary(self) -> Places:
        nodes = self.body.nodes
        parts = parts_of(self.whole, nodes)
        is_sought = np.any([parts[index].nodes for index in sought_parts(parts)], axis=0)
        areas = self.body.equation.areas(nodes)
        return Places(nodes.points, nodes.normals, areas, is_sought)

    def places(self, experiments: Experiments, errors: Mapping[str, Error]) -> list[Places]:
        assert isinstance(experiments, HeldOut)
        return [self.boundary, experiments.places]

    def scores(
        self, answer: Answer, experiments: Experiments, errors: Mapping[str, Error]
    ) -> dict[str, Array]:
        assert isinstance(experiments, HeldOut)
        flow, std = self._hidden_flow(answer)
        return {
            "error": np.array([self._error(answer, experiments)]),
            "hidden_heat_flow": np.array([flow.mean() / self._flow_unit]),
            "hidden_heat_flow_std": np.array([std.mean() / self._flow_unit]),
        }

    def _error(self, answer: Answer, draw: "HeldOut") -> float:
        """Return √mean(((fit − reading) / its kind's spread)²), over the held-out readings."""
        scaled_residuals = []
        for kind, readings, spread in zip(KINDS, self._sound_readings, self._spreads, strict=True):
            held_out = readings[:, draw.held]
            is_read = ~np.isnan(held_out)
            if spread and is_read.any():
                residuals = self._fit(kind, answer, draw) - held_out
                scaled_residuals.append(residuals[is_read] / spread)
        return float(np.sqrt(np.mean(np.concatenate(scaled_residuals) ** 2)))

    def _fit(self, kind: str, answer: Answer, draw: "HeldOut") -> Array:
        """Return the predicted (frames, held) readings of one kind at the held-out sensors.

        A measured flux is stored, and so predicted, as dudn = −flux / k₀.
        """
        if kind == "u":
            # A reconstruction may have estimated an offset that all sensors of u share.
            offset = answer.field.body.u_offset if answer.field else 0
            return answer.u(draw.places) + offset
        as_read = -answer.flux(draw.places) / self.body.materials.nominal(draw.places.points)
        return np.where(self.whole.as_flux[draw.held], as_read, answer.dudn(draw.places))

    def _hidden_flow(self, answer: Answer) -> tuple[Array, Array]:
        """Return the heat flow out of the hidden part in each frame, and its standard deviation.

        The standard deviation is NaN unless the answer has a posterior.
        """
        if answer.field is not None:
            flows = hidden_flow(answer.field, self.whole)
            return flows.outward, flows.std
        areas = self.boundary.weights
        is_sought = self.boundary.hidden
        assert areas is not None
        hidden_flux = answer.flux(self.boundary)[:, is_sought]
        return hidden_flux @ areas[is_sought], np.array(np.nan)


class HeldOut(Experiments):
    """A `HeldOut` is one draw of the cross-validation: all frames, without the sensors `held`."""

    def __init__(self, case: Measured, draws: range, held: Array) -> None:
        self._case = case
        self.draws = draws
        self.held = held
        self.level = {}
        self.description = case.description
        self.body = case.whole.declared
        self.places = Places(case.whole.observations.u_points[held], case.sensors.normals[held])
        self._values = {kind: values.copy() for kind, values in case.readings.values.items()}
        """This maps each kind of reading to its (frames, sensors) values, NaN where held out."""
        for values, is_reading in zip(self._values.values(), case.sensors.measures.T, strict=True):
            held_readings = held[is_reading[held]]
            values[:, held_readings] = np.nan
        # A held-out sensor is kept if one of its rows states a boundary condition.
        all_values = np.vstack(list(self._values.values()))
        has_no_value = np.isnan(all_values).all(axis=0)
        is_held = np.isin(np.arange(len(has_no_value)), held)
        self._kept = ~(has_no_value & is_held)

    def _as_read(self) -> CauchyData:
        """Return the data of the kept sensors, in which a flux is still dudn = −flux / k₀."""
        readings = self._case.readings
        kept = self._kept
        stated: dict[str, Any] = {
            f"{kind}_std": None if np.isnan(std).all() else std[:, kept]
            for kind, std in readings.stated.items()
        }
        return CauchyData(
            readings.points[kept],
            self._values["u"][:, kept],
            self._values["dudn"][:, kept],
            normals=readings.normals[kept],
            position_std=readings.position_std[kept] if readings.position_std.any() else None,
            u_offset_std=readings.u_offset_std or None,
            **stated,
        )

    def data(self) -> CauchyData:
        """Return the kept sensors' data, with each flux converted to ∂u/∂n = −flux / k.

        Where k depends on u, it is evaluated at the nearest reading of u in the same frame.
        """
        from scipy.spatial import KDTree

        data = self._as_read()
        materials = self.body.materials
        is_flux = self._case.whole.as_flux[self._kept]
        if materials.is_linear or not is_flux.any():
            return data
        points = np.asarray(data.points)
        u = np.asarray(data.u)
        nearby_u = np.full(u.shape, self.body.typical_u())
        for frame, has_u in enumerate(~np.isnan(u)):
            if has_u.any():
                _, nearest = KDTree(points[has_u]).query(points)
                readings = u[frame, has_u]
                nearby_u[frame] = readings[nearest]
        k_over_k0 = np.where(is_flux, materials.slope(points, nearby_u), 1)
        std = None if data.dudn_std is None else np.asarray(data.dudn_std) / k_over_k0
        return replace(data, dudn=np.asarray(data.dudn) / k_over_k0, dudn_std=std)

    def noise_norm(self) -> Array:
        """Return each frame's 2-norm of the stated standard deviations; NaN if one is missing.

        Gaps add nothing, and nor do fluxes of exactly 0 that have no stated noise.
        """
        data = self.data()
        values = np.hstack([np.asarray(data.u), np.asarray(data.dudn)])
        shape = np.shape(np.asarray(data.u))
        stated = np.hstack(
            [np.broadcast_to(np.asarray(std, float), shape) for std in (data.u_std, data.dudn_std)]
        )
        observations = self._case.whole.observations.select(np.tile(self._kept, 2))
        adds_none = np.isnan(values) | needs_no_noise(observations, values, stated)
        return np.asarray(np.linalg.norm(np.where(adds_none, 0, stated), axis=1))

    def experiment(self, zeros_are_exact: bool) -> Experiment:
        case = self._case
        experiment = Experiment(
            self.body,
            self._as_read(),
            trusted=True,
            as_flux=case.whole.as_flux[self._kept],
            zeros_are_exact=zeros_are_exact,
            keep_all=case.whole.keep_all,
            earlier=case.latest,
        )
        case.latest = experiment
        experiment.has_frames = case.whole.has_frames
        experiment.names = None if case.whole.names is None else case.whole.names[self._kept]
        return experiment

    def identities(self) -> list[tuple[int, ...]]:
        frame_count = len(self._values["u"])
        return [(self.draws[0], frame) for frame in range(frame_count)]

    def per_draw(self, values: Array) -> Array:
        """Return the median over the frames."""
        return np.median(values, keepdims=True)
