"""`auto` finds row weights, priors and α from the experiment alone.

docs/auto.md has the model.
"""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from ...arrays import Array
from ...body.functions import Functionals
from ...body.space import Space
from ...experiment.observations import Observations
from ..checks.diagnosis import Concern, Diagnosis
from ..data import Data
from ..posterior.mixture import Component, Linear, Mixture, Refitted
from .family import Answer, PriorFamily, averaged
from .noise.bounded import sharpened
from .noise.correlation import decorrelated
from .noise.faults import Judge, find_faults
from .noise.grouping import Group, alike_frames
from .noise.neighbourhoods import likeliest_neighbourhoods
from .noise.screen import Screen
from .noise.weighting import Frames, Weighted, Weighting
from .priors.catalogue import Catalogue
from .whitening import Whitened

FRAMES_AT_ONCE = 500
"""At most this many frames are fitted at once.

A frame's posteriors take up to 200 kB, and fitting them takes twice that.
"""
_MISPLACED = 0.02
"""This is the largest error of position thought possible, as a share of `Space.extent`.

Readings that scatter more than it explains show the field itself.
"""
_TAILS = 1.3
"""A mixture has heavier tails than a Gaussian, so its 95% band is this much wider than 1.96 σ."""


class Auto:
    """This holds all that depends on where the sensors are, ready for any data from them.

    The first of the catalogues is in the given space, and serves to find the noise and the faults.
    """

    def __init__(self, space: Space, catalogues: list[Catalogue], rows: Observations) -> None:
        self._space = space
        self._rows = rows
        self._length = space.body.length
        self._families = [
            PriorFamily(catalogue, rows, space.particular) for catalogue in catalogues
        ]
        self._first = self._families[0]
        self._weighting = Weighting(catalogues[0], self._first.reduction, rows)
        self._screen = Screen(rows, catalogues[0].resolution.of_data)
        self._diagnosis = Diagnosis(rows, self._length, catalogues[0].resolution)
        self._in_u_units = rows.in_u_units(self._length)

    def find_noise(self, data: Data, has_peak: bool = False) -> list[Group]:
        """Return the frames in groups, each with its noise.

        They are fitted as (measured − expected) in units of u, less their least-squares multiple of
        the level. The noise's floor is the larger of what the positions' standard uncertainty adds,
        and of rounding plus the mixed problem's own error.
        """
        measured = data.measured
        expected = data.expected
        missing = np.isnan(data.measured)
        values, intercept = self._first.without_intercept((measured - expected) * self._in_u_units)
        if missing.any():
            values = np.where(missing, self._screen.local_medians(values), values)
        size = np.sqrt(np.mean(values**2, axis=1))
        least = 1e-15 * np.nanmax(np.abs(measured * self._in_u_units), axis=1) + 1e-100
        least += self._space.discretization_error(intercept, size)
        offset = expected + np.outer(intercept, self._first.intercept / self._in_u_units)
        groups = []
        for alike, noise in alike_frames(size + least, data.noise * self._in_u_units):
            misplacing = (
                0.0 if np.isnan(noise).all() else self._misplacing(intercept[alike], size[alike])
            )
            floor = np.sqrt(np.mean(data.misplacing[alike] ** 2, axis=0)) * self._in_u_units
            floor = np.maximum(floor, least[alike].max())
            frames = Frames(values[alike], missing[alike], noise, floor, misplacing, has_peak)
            groups.append(
                Group(alike, self._weighting.estimated(frames), intercept[alike], offset[alike])
            )
        return groups

    def _misplacing(self, intercept: Array, size: Array) -> float:
        """Return σ‖∇u‖ at the sensors, for the largest error of position σ thought possible.

        The gradient is that of the particular solution and the level, and 3 · size / radius for
        the rest.
        """
        of_mean, of_intercept = self._slopes
        steepness = np.linalg.norm(of_mean + np.outer(of_intercept, intercept), axis=0).max()
        return float(_MISPLACED * (self._space.extent * steepness + 3 * size.max()))

    @cached_property
    def _slopes(self) -> tuple[Array, Array]:
        """These are the gradients of the particular solution and of the level at some sensors.

        They are scaled so that their norm is a root mean square over those sensors.
        """
        points = self._rows.points[:: -(-self._rows.size // 20)]
        functionals = Functionals.of_gradients(points)
        root = len(points) ** 0.5
        of_mean = functionals.of(self._space.particular) / root
        of_intercept = functionals.of(self._space.intercept) / root
        return of_mean.mean(axis=1, keepdims=True), of_intercept[:, 0]

    def screen(self, data: Data, keep_all: bool = False) -> tuple[Array, list[Group]]:
        """Return the (frames, rows) mask of faulty readings, and the groups without them."""
        judge = Judge(self._screen, self.find_noise, self._in_u_units, data)
        neighbourhoods = partial(likeliest_neighbourhoods, self._rows, self._weighting)
        faulty, has_peak = find_faults(judge, neighbourhoods)
        faulty = faulty & (not keep_all)
        if has_peak:
            return faulty, self.find_noise(data.without(faulty), has_peak)
        return faulty, judge.groups(faulty)

    def batches(self, group: Group) -> Iterator[Group]:
        """Yield the group in parts that fit the memory. Each has frames from all of its span."""
        count = -(-len(group.indices) // FRAMES_AT_ONCE)
        if count == 1:
            yield group
            return
        frames, pilot, raised = group.weighted
        for start in range(count):
            part = slice(start, None, count)
            batch = frames._replace(values=frames.values[part], missing=frames.missing[part])
            fit = self._weighting.pilot(batch, pilot.system.std, pilot.system.scale)
            weighted = Weighted(batch, fit, raised)
            yield Group(group.indices[part], weighted, group.intercept[part], group.offset[part])

    def average(self, group: Group, indices: Array, is_kept: bool = True) -> Mixture:
        """Return the average over the priors, for a group whose frames have these indices.

        The indices are those in the experiment. Unless the result `is_kept`, it holds only what it
        takes to fit its components again.

        Data with almost no noise still have smooth errors, of a mesh or an outline, which would be
        fitted as signal. So std = max(noise, floor), with the lowest floor of `Weighting.floored`
        before `Diagnosis.correlations` finds the residuals alike. docs/auto.md has the model.
        """
        floored = self._weighting.floored(group.weighted)
        weighted = next(floored)
        doubts = {}
        for lower in floored:
            if self._alike(lower):
                residuals = lower.frames.values - lower.pilot.fitted
                doubts = self._concerns(group, lower, residuals, lower.std)
                break
            weighted = lower
        frames = weighted.frames
        system = self._system(weighted)
        taken = np.outer(group.intercept, self._first.intercept)
        fit = partial(self._fit_families, system, taken, indices, frames.least)
        components, likeliest = fit()
        best = likeliest.best
        residuals = best.system.values - best.fitted + frames.values - system.values
        std = np.sqrt(best.noise_variance)[:, None] * system.std
        for part in self._rows.kinds.values():  # shared errors are noise too
            squares = np.where(frames.missing, 0, residuals / std)[:, part] ** 2
            std[:, part] *= np.sqrt(np.maximum(squares.mean(axis=1, keepdims=True), 1))
        fitted = (frames.values - residuals) / self._in_u_units + group.offset
        noise = std / weighted.raised / self._in_u_units
        concerns = self._concerns(group, weighted, residuals, std) or doubts
        linear = Linear(likeliest.posterior, std / self._in_u_units, likeliest.space)
        held = components if is_kept else Refitted(lambda: fit()[0])
        return Mixture(held, linear, best.alpha, fitted, noise, concerns, _TAILS)

    def _fit_families(
        self, system: Whitened, taken: Array, indices: Array, least: float
    ) -> tuple[list[Component], Answer]:
        return averaged([family.answer(system, taken, indices, least) for family in self._families])

    def _alike(self, weighted: Weighted) -> dict[str, float]:
        """Return the kinds of row whose neighbouring residuals in the pilot fit are correlated."""
        values = np.where(weighted.frames.missing, np.nan, weighted.frames.values)
        return self._diagnosis.correlations(values, weighted.pilot.fitted, weighted.std)

    def _system(self, weighted: Weighted) -> Whitened:
        """Return the pilot fit's whitened system, adapted if its noise is correlated or bounded."""
        pilot = weighted.pilot
        system = weighted.pilot.system
        alike = self._alike(weighted)
        if alike:
            spacings = {kind: self._diagnosis.spacings[kind] for kind in alike}
            return decorrelated(pilot, weighted.frames.values, self._rows, spacings)
        is_estimated = (pilot.noise_variance > system.scale.least).all() and not system.scale.worth
        if is_estimated and len(system.values) == 1 and not system.gaps:
            return sharpened(pilot, system.values)
        return system

    def _concerns(
        self, group: Group, weighted: Weighted, residuals: Array, std: Array
    ) -> dict[Concern, str]:
        frames = weighted.frames
        units = self._in_u_units
        measured = np.where(frames.missing, np.nan, frames.values / units + group.offset)
        stated = frames.stated * weighted.raised / units
        return self._diagnosis.concerns(measured, measured - residuals / units, std / units, stated)
