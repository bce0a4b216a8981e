"""This module reports a face: its place, the wear, the wall that is left, and reasons for doubt."""

from typing import NamedTuple

import numpy as np
import shapely

from ...arrays import Array
from ...body.wear.lines import LEAST_DEPTH, MOST_DEPTH, FieldLines
from ...body.wear.space import depth_functionals
from ...errors import coordinates
from ...experiment.experiment import Experiment
from ..band import BAND
from ..field import Field
from ..posterior.mixture_samples import MixtureSamples
from ..quantities.peaks import highest
from .steps import FaceSteps

_SAMPLES = 500
_UNSEEN = 0.25
"""The face counts as unseen where the half-width of its depth's band exceeds this."""
_NOTABLE_SHARE = 0.03
_MISFIT = 0.01
"""No face fits if the misfit exceeds this share of the range from coldest reading to melt.

The misfit must also be well above the noise.
"""
_CLEARLY = 3.0
_MOST_SUSPECT = 1 / 3
_NO_THICKNESS = "so no thickness is given"
_CHECKS = "Check the melt's value, the conductivity, the cold side's condition and the units"


class FaceEstimate(NamedTuple):
    """This describes the estimated face at its n points.

    All arrays but `points` are NaN if the face is not to be trusted.
    """

    points: Array
    std: Array
    """This is each point's standard deviation along the face's normal."""
    wear: Array
    """This is each point's distance from the face as built, negative where the wall has grown."""
    thickness: Array
    """This is each point's distance from the cold side."""
    least: Array
    """These are the least thickness and the two ends of its 95% band."""
    thinnest: Array
    """This is the point that has the least thickness."""
    warnings: list[str]

    @property
    def is_trusted(self) -> bool:
        return not np.isnan(self.least).any()


def estimate_face(field: Field, steps: FaceSteps, built: Experiment) -> FaceEstimate:
    """Return the face of the last pass. `built` is its frame's experiment on the drawing."""
    lines = steps.face.lines
    (depths,), (noise_std,), shifts = field.evaluated(depth_functionals(lines.count))
    depth_std = np.hypot(
        noise_std, np.sqrt(field.parameter_posterior.variances(shifts).sum(axis=0)[0])
    )
    points = lines.face(depths)
    warnings = [*steps.warnings, *_passed_sensors(field, steps, built)]
    failure = _failure(field, built, depths, points, steps.overtaken(depths, depth_std))
    if failure:
        none = np.full(lines.count, np.nan)
        return FaceEstimate(points, none, none, none, none[:3], none[:2], [failure, *warnings])
    std = _normal_std(lines, depths, depth_std)
    thickness = _thickness(lines, points)
    sampled = _thickness(lines, lines.face(_sampled_depths(field, depths, shifts[:, 0])))
    ((least,), (high,), (low,)), (place,) = highest(-thickness[None], -sampled[:, None])
    is_unseen = BAND * depth_std > _UNSEEN
    share = np.average(is_unseen, weights=np.gradient(lines.positions))
    if share > _NOTABLE_SHARE:
        warnings.append(
            f"the readings leave {share:.0%} of the face open by over a quarter of the wall, as "
            f"near {coordinates(points[depth_std.argmax()], 4)}; where no sensor sees it, even the "
            "band is a guess"
        )
    least_band = -np.array([least, low, high])
    wear = _wear(lines, points)
    return FaceEstimate(points, std, wear, thickness, least_band, points[place], warnings)


def _normal_std(lines: FieldLines, depths: Array, depth_std: Array) -> Array:
    """Return each point's standard deviation along the face's normal.

    The field lines are curved, so it is taken as the distance to the band's farther edge over 1.96.
    """
    points = shapely.points(lines.face(depths))
    edges = lines.face(depths + np.array([[-BAND], [BAND]]) * depth_std)
    distances = [shapely.distance(points, lines.as_line(edge)) for edge in edges]
    along_lines = np.linalg.norm(edges - lines.face(depths), axis=2)
    # Where the band is wide, the nearest point of its edge may belong to another part of the face.
    return np.asarray(np.maximum(distances, 0.7 * along_lines).max(axis=0) / BAND)


def _thickness(lines: FieldLines, points: Array) -> Array:
    flat = shapely.points(points.reshape(-1, 2))
    tree = shapely.STRtree(shapely.get_parts(lines.cold_side))
    distances = tree.query_nearest(flat, return_distance=True, all_matches=False)[1]
    return np.asarray(distances.reshape(points.shape[:-1]))


def _wear(lines: FieldLines, points: Array) -> Array:
    distances = shapely.distance(shapely.points(points), shapely.LineString(lines.drawing.face))
    has_grown = lines.drawing.body.domain.nearest(points)[0].distance > distances / 2
    return np.where(has_grown, -distances, distances)


def _sampled_depths(field: Field, depths: Array, shifts: Array) -> Array:
    """Return (samples, n) depths from the posterior, for (inputs, n) shifts."""
    (solution,) = field.solutions
    samples = MixtureSamples(
        solution.parts[0].mixture, depth_functionals(len(depths)), _SAMPLES, (0,)
    )
    ((_, deviations),) = samples.deviations()
    normal = np.random.default_rng(1).standard_normal((_SAMPLES, len(shifts)))
    return np.asarray(depths + deviations[:, 0] + normal @ field.parameter_posterior.root @ shifts)


def _failure(
    field: Field, built: Experiment, depths: Array, points: Array, is_overtaken: Array
) -> str:
    """Return the reason why the face is not to be trusted, or "" if there is none."""
    fits_none = "the readings fit no face"
    if depths.max() > MOST_DEPTH:
        place = coordinates(points[depths.argmax()], 4)
        return (
            f"{fits_none} within the wall: near {place} they ask for under "
            f"{1 - MOST_DEPTH:.0%} of it, {_NO_THICKNESS}. It may be all but through. {_CHECKS}"
        )
    if depths.min() < LEAST_DEPTH:
        place = coordinates(points[depths.argmin()], 4)
        return (
            f"{fits_none}: near {place} they ask for a crust that is thicker than the wall, "
            f"{_NO_THICKNESS}. {_CHECKS}"
        )
    is_suspect = np.concatenate(list(field.suspect.values()))
    is_sound = (field.experiment.used & ~is_suspect).reshape(2, -1).any(axis=0)
    if (is_overtaken & is_sound).any():
        place = coordinates(built.sensors[(is_overtaken & is_sound).argmax()])
        return (
            f"{fits_none}: they ask for one beyond the sensor at {place}, which does not read the "
            f"melt's value, {_NO_THICKNESS}. {_CHECKS}"
        )
    if is_suspect.sum() > _MOST_SUSPECT * field.experiment.used.sum():
        return f"{fits_none} unless {is_suspect.sum()} are left out, {_NO_THICKNESS}. {_CHECKS}"
    misfit, allowed = _misfit(field, built)
    if misfit > allowed:
        return f"{fits_none}: the best one misses u by {misfit:.3g}, {_NO_THICKNESS}. {_CHECKS}"
    if not field.is_settled:
        return f"the face has not settled, {_NO_THICKNESS}. {_CHECKS}"
    return ""


def _misfit(field: Field, built: Experiment) -> tuple[float, float]:
    """Return the root mean square residual of the sound readings of u, and the most that passes."""
    is_sound = ~np.isnan(field.residuals["u"]) & ~field.suspect["u"]
    melt = built.body.unknown_shape
    if melt is None or not is_sound.any():
        return 0.0, 0.0
    (solution,) = field.solutions
    count = len(is_sound)
    span = np.abs(built.values[0, :count] - melt.given["u"])[is_sound].max()
    stated = np.hypot(np.nan_to_num(solution.data.stated), solution.misplacing())
    stated = (stated / solution.data.slopes)[0, :count]
    misfit, noise = np.sqrt(np.mean([field.residuals["u"] ** 2, stated**2], axis=1, where=is_sound))
    return float(misfit), max(_MISFIT * span, _CLEARLY * noise)


def _passed_sensors(field: Field, steps: FaceSteps, built: Experiment) -> list[str]:
    """Warn of each sensor that the face has passed, or that reads the melt's value."""
    warnings = []
    for index in np.flatnonzero(field.experiment.is_passed | steps.in_the_melt):
        sensor = f"the sensor at {coordinates(built.sensors[index])}"
        if built.names is not None:
            sensor = f"{built.names[index]}, {sensor},"
        if field.experiment.is_passed[index]:
            warnings.append(f"the face has passed {sensor} so that is not used")
        else:
            warnings.append(
                f"{sensor} reads the melt's value and is not used. The others put the face short "
                "of it, so either it has failed, or the wall has a pit there that they miss"
            )
    return warnings
