"""This module finds the heat transfer coefficient h, with its band, on parts where it is unknown.

Each sample of the posterior gives, at each point of such a part,

    h = (flux − heater) / (u − ambient),

where `heater` is the flux that the condition states beside h, if any. The ambient and the heater
are sampled too, if they are uncertain. A *band* is the samples' median and their 2.5% and 97.5%
quantiles. `reconstruct.solve` asks for the mean of h over each part, and results and figures for h
at points.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Array, spans
from ...body.conditions import UnknownH
from ...errors import coordinates
from ...experiment.parts import parts_with_unknown_h
from ...geometry.quadrature import Quadrature
from ..band import QUANTILES
from ..field import POINTS_AT_ONCE, Field
from ..tolerances.sensitivities import STEP
from .samples import samples_for_bands

_CLEAR = 3.0
"""u must differ from the ambient by this many standard deviations, for h to mean anything."""
_LEAST_SHARE = 0.9
"""The mean of h is given only if h has a value on at least this share of the part's area."""
_NOTABLE_SHARE = 0.02
"""A negative h gets a warning once it covers this share of the part's area."""


class MeanH(NamedTuple):
    """This is the mean of h over the area of one part, with its warnings."""

    bands: Array
    """These (3, frames) values are the median and the ends of the 95% band; NaN without a mean."""
    warnings: list[str]


def local_h(field: Field, points: Array) -> Array:
    """Return the median of h and the ends of its band at (n, d) points, as (3, frames, n).

    They are NaN where h is not sought, at corners, and where u is too near the ambient.
    """
    body = field.experiment.body
    bands = np.full((3, len(field.experiment.values), len(points)), np.nan)
    normals = body.normals(points)
    on_boundary = np.flatnonzero(~np.isnan(normals).any(axis=1))
    nearest = body.nearest_nodes(points[on_boundary], normals[on_boundary])
    for index, mask in parts_with_unknown_h(field.experiment, body.nodes).items():
        is_on_part = mask[nearest]
        on_part = on_boundary[is_on_part]
        nodes = body.nodes.select(nearest[is_on_part])
        nodes = nodes._replace(points=points[on_part], normals=normals[on_part])
        for frames, span, h in _sampled_h(field, index, nodes):
            bands[:, frames[:, None], on_part[span]] = np.quantile(h, QUANTILES, axis=0)
    return bands


def mean_h(field: Field) -> dict[int, MeanH]:
    """Return the mean of h over each part where it is unknown, by the index of its condition."""
    body = field.experiment.body
    masks = parts_with_unknown_h(field.experiment, body.nodes)
    return {i: _mean_over(field, i, body.nodes.select(mask)) for i, mask in masks.items()}


def _mean_over(field: Field, index: int, nodes: Quadrature) -> MeanH:
    """Return ∫h dA / ∫dA over the nodes of one condition, leaving out those where h is NaN."""
    areas = field.body.equation.areas(nodes)
    shares = areas / areas.sum()
    frames = len(field.experiment.values)
    integrals = np.zeros((samples_for_bands(field).count, frames))
    is_undefined = np.zeros((frames, len(shares)), bool)
    is_negative = np.zeros((frames, len(shares)), bool)
    for some_frames, span, h in _sampled_h(field, index, nodes):
        integrals[:, some_frames] += np.nan_to_num(h) @ shares[span]
        is_undefined[some_frames, span] = np.isnan(h[0])
        is_negative[some_frames, span] = np.mean(h < 0, axis=0) > QUANTILES[2]  # the whole band
    defined = 1 - is_undefined @ shares
    bands = np.quantile(integrals, QUANTILES, axis=0) / np.maximum(defined, _LEAST_SHARE)
    bands[:, defined < _LEAST_SHARE] = np.nan

    def where(mask: Array) -> str:
        """Word the extent of a (frames, nodes) mask, in the frame where it is largest."""
        worst = mask[(mask @ shares).argmax()]
        points = nodes.points[worst]
        place = coordinates(points[len(points) // 2], 4)
        extent = f"{100 * worst @ shares:.3g}% of it, as at {place}"
        if frames > 1:
            return f"up to {extent}, in {mask.any(axis=1).sum()} of {frames} frames"
        return extent

    warnings = []
    part = f"the part with ({field.experiment.body.conditions[index].wording})"
    if is_undefined.any():
        mean = f"its mean is over the rest, if that is at least {_LEAST_SHARE:.0%}"
        warnings.append(
            f"on {part}, u is too near the ambient for h to mean anything on {where(is_undefined)}"
            f". No h is given there, and {mean}"
        )
    if (is_negative @ shares > _NOTABLE_SHARE).any():
        warnings.append(
            f"on {part}, h is negative on {where(is_negative)}: heat flows from the colder to the "
            "warmer. Check the ambient, the signs of fluxes, and for a heat source"
        )
    return MeanH(bands, warnings)


def _sampled_h(field: Field, index: int, nodes: Quadrature) -> Iterator[tuple[Array, slice, Array]]:
    """Yield frames, a span of the nodes, and the (samples, frames, nodes) values of h there.

    `index` is that of the condition whose h is sought.
    """
    samples = samples_for_bands(field)
    for span in spans(len(nodes.points), POINTS_AT_ONCE):
        chunk = nodes.select(span)
        ambient, heater = _sampled_parameters(field, index, chunk, samples.deviates)
        for traces in samples.traces(chunk.points, chunk.normals):
            difference = traces.u.values - ambient
            is_clear = np.abs(difference.mean(axis=0)) > _CLEAR * difference.std(axis=0)
            h = (traces.flux.values - heater) / np.where(is_clear, difference, np.nan)
            yield traces.frames, span, h


def _sampled_parameters(field: Field, index: int, nodes: Quadrature, deviates: Array) -> Array:
    """Return the ambient and the heater's flux of each sample, as (2, samples, 1, nodes).

    They are linear in the (samples, parameters) deviates. The slopes are finite differences to the
    `stepped` bodies, in each of which one deviate is a `STEP` higher.
    """
    values = []
    for body in [field.body, *field.parameter_posterior.stepped]:
        condition = body.conditions[index]
        assert isinstance(condition, UnknownH)
        ambient = condition.values(nodes)
        heater = condition.added_flux(nodes)
        values.append(np.broadcast_arrays(ambient, heater))
    estimate, *stepped = np.array(values)
    shifts = (np.reshape(stepped, (len(stepped), *estimate.shape)) - estimate) / STEP
    return np.asarray(estimate + np.tensordot(deviates, shifts, 1)).swapaxes(0, 1)
