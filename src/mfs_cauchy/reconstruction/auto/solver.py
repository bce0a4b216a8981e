"""This module drives `auto`, which finds the noise, the prior and α from the experiment alone.

A frame is one time of a recording, and a row is the value of u or of ∂u/∂n at one sensor. Each
frame's readings are modelled as

    b = particular + c · intercept + Aw + ε,        w ~ N(0, (s/α)² I),        ε ~ N(0, s² std²).

The particular solution meets the known conditions, and the intercept's weight c has a flat prior.
A holds the data of homogeneous basis functions. Each `Catalogue` offers a family of choices for
them. Rows of ∂u/∂n are multiplied by the body's length, so that all have the units of u.

`reconstruction.solver.Solver` calls these steps in turn:

1. `screen` finds the faulty readings. Through `find_noise` it also groups the frames, and estimates
   each group's std from a *pilot* fit, which is a quick one with few choices of A.
2. `batches` splits a group that is too large for the memory.
3. `average` fits all families, and averages their posteriors by the marginal likelihood.

docs/auto.md has the whole model.
"""

from collections.abc import Iterator
from functools import cached_property, partial
from math import ceil

import numpy as np

from ...arrays import Array
from ...body.functions import Functionals
from ...body.space import Space
from ...experiment.observations import Observations
from ..checks.diagnosis import Concern, Diagnosis
from ..data import Data
from ..posterior.mixture import Component, LinearFit, Mixture, RefittedComponents
from .family import Answer, PriorFamily, averaged
from .noise.bounded import with_pseudo_observations
from .noise.correlation import decorrelated
from .noise.faults import FaultTest, find_faults
from .noise.grouping import Group, alike_frames
from .noise.neighbourhoods import likeliest_neighbourhoods
from .noise.screen import Screen
from .noise.weighting import Frames, Weighted, Weighting
from .priors.catalogue import Catalogue
from .whitening import WhitenedSystem

FRAMES_AT_ONCE = 500
"""At most this many frames are fitted at once.

A frame's posteriors take up to 200 kB, and fitting them takes twice that.
"""
_MISPLACED = 0.02
"""This is the largest error of position thought possible, as a share of `Space.extent`.

Readings that scatter more than it explains show the field itself.
"""
_RELATIVE_SLOPE = 3
"""The gradient of the unknown part of a field is taken as this many times its size per radius."""
_GRADIENT_SENSORS = 20
"""Gradients are sampled at up to this many sensors."""
_ROUNDING = 1e-15
"""The noise is at least this share of a frame's largest reading."""
_BAND_WIDENING = 1.3
"""A mixture has heavier tails than a Gaussian, so its 95% band is this much wider than 1.96 σ."""


class Auto:
    """This holds all that depends on where the sensors are, ready for any data from them.

    The first of the catalogues is in the given space, and serves to find the noise and the faults.
    """

    def __init__(
        self, space: Space, catalogues: list[Catalogue], observations: Observations
    ) -> None:
        length = space.body.length
        resolution = catalogues[0].resolution
        self._space = space
        self._observations = observations
        self._families = [
            PriorFamily(catalogue, observations, space.particular) for catalogue in catalogues
        ]
        self._first_family = self._families[0]
        self._weighting = Weighting(catalogues[0], self._first_family.reduction, observations)
        self._screen = Screen(observations, resolution.of_data)
        self._diagnosis = Diagnosis(observations, length, resolution)
        self._in_u_units = observations.in_u_units(length)
        """These (rows,) factors turn the data's units into those of u."""

    def find_noise(self, data: Data, has_peak: bool = False) -> list[Group]:
        """Return the frames in groups, each with its noise.

        They are fitted as (measured − expected) in units of u, less their least-squares multiple c
        of the intercept. The noise's floor is the larger of what the positions' standard
        uncertainty adds, and of rounding plus the basis functions' discretization error.

        If the field `has_peak`, the noise is taken to be constant, lest it swallow the peak.
        """
        units = self._in_u_units
        family = self._first_family
        missing = np.isnan(data.measured)
        values, c = family.without_intercept((data.measured - data.expected) * units)
        if missing.any():
            values = np.where(missing, self._screen.local_medians(values), values)
        size = np.sqrt(np.mean(values**2, axis=1))
        least_noise = _ROUNDING * np.nanmax(np.abs(data.measured * units), axis=1) + 1e-100
        least_noise += self._space.discretization_error(c, size)
        offset = data.expected + np.outer(c, family.intercept / units)

        groups = []
        for indices, stated in alike_frames(size + least_noise, data.noise * units):
            is_stated = not np.isnan(stated).all()
            misplacing = self._misplacing(c[indices], size[indices]) if is_stated else 0.0
            of_positions = np.sqrt(np.mean(data.misplacing[indices] ** 2, axis=0)) * units
            floor = np.maximum(of_positions, least_noise[indices].max())
            frames = Frames(values[indices], missing[indices], stated, floor, misplacing, has_peak)
            weighted = self._weighting.estimated(frames)
            groups.append(Group(indices, weighted, c[indices], offset[indices]))
        return groups

    def _misplacing(self, c: Array, size: Array) -> float:
        """Return the noise σ‖∇u‖ that the largest error of position σ thought possible would add.

        ‖∇u‖ is that of particular + c · intercept, plus an allowance for the rest of the field, in
        the steepest frame. The weights c and the `size` of that rest are (frames,).
        """
        of_particular, of_intercept = self._gradients
        gradients = of_particular + np.outer(of_intercept, c)
        steepness = np.linalg.norm(gradients, axis=0).max()
        return float(_MISPLACED * (self._space.extent * steepness + _RELATIVE_SLOPE * size.max()))

    @cached_property
    def _gradients(self) -> tuple[Array, Array]:
        """These are the gradients of the particular solution and of the intercept at some sensors.

        Their shapes are (components, 1) and (components,), and the first is a mean over the frames.
        They are scaled so that their norm is a root mean square over those sensors.
        """
        stride = ceil(self._observations.size / _GRADIENT_SENSORS)
        points = self._observations.points[::stride]
        functionals = Functionals.of_gradients(points)
        root_count = len(points) ** 0.5
        of_particular = functionals.of(self._space.particular) / root_count
        of_intercept = functionals.of(self._space.intercept) / root_count
        return of_particular.mean(axis=1, keepdims=True), of_intercept[:, 0]

    def screen(self, data: Data, keep_all: bool = False) -> tuple[Array, list[Group]]:
        """Return the (frames, rows) mask of faulty readings, and the groups without them."""
        test = FaultTest(self._screen, self.find_noise, self._in_u_units, data)
        neighbourhoods = partial(likeliest_neighbourhoods, self._observations, self._weighting)
        faulty, has_peak = find_faults(test, neighbourhoods)
        if keep_all:
            faulty = np.zeros_like(faulty)
        if has_peak:
            return faulty, self.find_noise(data.without(faulty), has_peak)
        return faulty, test.groups(faulty)

    def batches(self, group: Group) -> Iterator[Group]:
        """Yield the group in parts that fit the memory. Each has frames from all of its span."""
        count = ceil(len(group.indices) / FRAMES_AT_ONCE)
        if count == 1:
            yield group
            return
        frames, pilot, inflation = group.weighted
        for start in range(count):
            part = slice(start, None, count)
            batch = frames._replace(values=frames.values[part], missing=frames.missing[part])
            fit = self._weighting.pilot(batch, pilot.system.std, pilot.system.scale)
            weighted = Weighted(batch, fit, inflation)
            yield Group(group.indices[part], weighted, group.intercept[part], group.offset[part])

    def average(self, group: Group, indices: Array, is_kept: bool = True) -> Mixture:
        """Return the average over the priors, for a group whose frames have these indices.

        The indices are those in the experiment. Unless the result `is_kept`, it holds only what it
        takes to fit its components again.
        """
        units = self._in_u_units
        weighted, concerns_below_floor = self._with_noise_floor(group)
        frames = weighted.frames
        system = self._system(weighted)
        removed = np.outer(group.intercept, self._first_family.intercept)
        fit = partial(self._fit_families, system, removed, indices, frames.least_noise)
        components, answer = fit()

        best = answer.best
        # The last two terms differ if bounded noise has put pseudo-observations in the system.
        residuals = best.system.values - best.fitted + frames.values - system.values
        std = np.sqrt(best.noise_variance)[:, None] * system.std
        for rows in self._observations.kinds.values():
            # Errors that sensors share are noise too, so std is raised to the residuals' size.
            squares = np.where(frames.missing, 0, residuals / std)[:, rows] ** 2
            std[:, rows] *= np.sqrt(np.maximum(squares.mean(axis=1, keepdims=True), 1))

        fitted = (frames.values - residuals) / units + group.offset
        noise = std / weighted.inflation / units
        concerns = self._concerns(group, weighted, residuals, std) or concerns_below_floor
        linear = LinearFit(answer.posterior, std / units, answer.space)
        held = components if is_kept else RefittedComponents(lambda: fit()[0])
        return Mixture(held, linear, best.alpha, fitted, noise, concerns, _BAND_WIDENING)

    def _with_noise_floor(self, group: Group) -> tuple[Weighted, dict[Concern, str]]:
        """Return the frames with std = max(noise, floor), and the concerns at the next lower floor.

        Data with almost no noise still have smooth errors, of a mesh or an outline, which would be
        fitted as signal. So the floor is lowered in steps, and stops before the pilot fit's
        residuals turn out correlated.
        """
        candidates = self._weighting.floored(group.weighted)
        weighted = next(candidates)
        for lower in candidates:
            if self._correlations(lower):
                residuals = lower.frames.values - lower.pilot.fitted
                return weighted, self._concerns(group, lower, residuals, lower.std)
            weighted = lower
        return weighted, {}

    def _fit_families(
        self, system: WhitenedSystem, removed: Array, indices: Array, least_noise: float
    ) -> tuple[list[Component], Answer]:
        """Return the weighted posteriors of all families, and the likeliest family's answer.

        `removed` is c · intercept, the (frames, rows) part that the system's values lack.
        """
        answers = [
            family.answer(system, removed, indices, least_noise) for family in self._families
        ]
        return averaged(answers)

    def _correlations(self, weighted: Weighted) -> dict[str, float]:
        """Return the kinds of row whose neighbouring residuals in the pilot fit are correlated."""
        values = np.where(weighted.frames.missing, np.nan, weighted.frames.values)
        return self._diagnosis.correlations(values, weighted.pilot.fitted, weighted.std)

    def _system(self, weighted: Weighted) -> WhitenedSystem:
        """Return the pilot fit's whitened system, adapted if its noise is correlated or bounded."""
        pilot = weighted.pilot
        system = pilot.system
        correlated_kinds = self._correlations(weighted)
        if correlated_kinds:
            spacings = {kind: self._diagnosis.spacings[kind] for kind in correlated_kinds}
            return decorrelated(pilot, weighted.frames.values, self._observations, spacings)
        is_above_floor = (pilot.noise_variance > system.scale.least).all()
        is_stated = system.scale.prior_count > 0
        is_single_frame = len(system.values) == 1
        if is_above_floor and not is_stated and is_single_frame and not system.gaps:
            return with_pseudo_observations(pilot, system.values)
        return system

    def _concerns(
        self, group: Group, weighted: Weighted, residuals: Array, std: Array
    ) -> dict[Concern, str]:
        """Return a fit's warnings, from its (frames, rows) residuals and std in units of u."""
        frames = weighted.frames
        units = self._in_u_units
        measured = np.where(frames.missing, np.nan, frames.values / units + group.offset)
        fitted = measured - residuals / units
        stated = frames.stated * weighted.inflation / units
        return self._diagnosis.concerns(measured, fitted, std / units, stated)
