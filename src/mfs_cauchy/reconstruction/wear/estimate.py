"""This module reports a face: its place, the wear, the wall that is left, and reasons for doubt.

A furnace's wall has a hot *face* of unknown shape, at the temperature of the melt, and a *cold
side* with known conditions. n fixed lines run across the wall, and the face is given by its *depth*
τ on each: 0 as built, 1 at the cold side, and negative where a crust has grown.

`reconstruct.solve` calls `estimate_face` for each frame, once the Gauss–Newton iteration has ended.
The depths are linear functionals of its last posterior, and so are Gaussian. The least thickness is
not linear in them, and gets its 95% band from samples.
"""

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
from .steps import FaceSteps, distances_from_melt

_SAMPLES = 500
"""The band of the least thickness comes from this many samples of the face."""
_UNSEEN = 0.25
"""The face counts as unseen where the half-width of its depth's band exceeds this."""
_NOTABLE_SHARE = 0.03
"""An unseen face gets a warning beyond this share of its length."""
_MISFIT = 0.01
"""No face fits if the misfit exceeds this share of the range from coldest reading to melt.

The misfit must also be well above the noise.
"""
_CLEARLY = 3.0
"""A misfit is well above the noise at this many times its size."""
_MOST_SUSPECT = 1 / 3
"""No face fits if more than this share of the readings has to be left out."""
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
    """Return the face of the last iteration. `built` is its frame's experiment on the drawing."""
    lines = steps.face.lines
    moments = field.evaluated(depth_functionals(lines.count))
    # The field has a single frame.
    depths = moments.mean[0]
    variance_of_parameters = field.parameter_posterior.variances(moments.shifts).sum(axis=0)[0]
    depth_std = np.hypot(moments.std[0], np.sqrt(variance_of_parameters))
    points = lines.face(depths)
    warnings = [*steps.warnings, *_passed_sensors(field, steps, built)]
    failure = _failure(field, built, depths, points, steps.overtaken(depths, depth_std))
    if failure:
        return _untrusted(points, [failure, *warnings])
    std = _normal_std(lines, depths, depth_std)
    thickness = _thickness(lines, points)
    sampled_depths = _sampled_depths(field, depths, moments.shifts[:, 0])
    least, place = _least(thickness, _thickness(lines, lines.face(sampled_depths)))
    is_unseen = BAND * depth_std > _UNSEEN
    share = np.average(is_unseen, weights=np.gradient(lines.positions))
    if share > _NOTABLE_SHARE:
        warnings.append(
            f"the readings leave {share:.0%} of the face open by over a quarter of the wall, as "
            f"near {coordinates(points[depth_std.argmax()], 4)}; where no sensor sees it, even the "
            "band is a guess"
        )
    wear = _wear(lines, points)
    return FaceEstimate(points, std, wear, thickness, least, points[place], warnings)


def _untrusted(points: Array, warnings: list[str]) -> FaceEstimate:
    """Return an estimate that has NaN for all but its points."""
    nan = np.full(len(points), np.nan)
    return FaceEstimate(
        points, std=nan, wear=nan, thickness=nan, least=nan[:3], thinnest=nan[:2], warnings=warnings
    )


def _least(thickness: Array, samples: Array) -> tuple[Array, int]:
    """Return the least thickness with the two ends of its band, and the index of its place.

    `thickness` is (n,), and `samples` is (samples, n). The minimum is the maximum of the negative.
    """
    bands, places = highest(-thickness[None], -samples[:, None])
    least, high, low = -bands[:, 0]
    return np.array([least, low, high]), int(places[0])


def _normal_std(lines: FieldLines, depths: Array, depth_std: Array) -> Array:
    """Return each point's standard deviation along the face's normal.

    The field lines are curved, so it is taken as the distance to the band's farther edge over 1.96.
    """
    points = shapely.points(lines.face(depths))
    both_ways = np.array([[-BAND], [BAND]])
    edges = lines.face(depths + both_ways * depth_std)
    distances = [shapely.distance(points, lines.as_line(edge)) for edge in edges]
    along_lines = np.linalg.norm(edges - lines.face(depths), axis=2)
    # Where the band is wide, the nearest point of its edge may belong to another part of the face.
    return np.asarray(np.maximum(distances, 0.7 * along_lines).max(axis=0) / BAND)


def _thickness(lines: FieldLines, points: Array) -> Array:
    """Return the (…) distances of (…, 2) points from the cold side."""
    flat = shapely.points(points.reshape(-1, 2))
    tree = shapely.STRtree(shapely.get_parts(lines.cold_side))
    _, distances = tree.query_nearest(flat, return_distance=True, all_matches=False)
    return np.asarray(distances.reshape(points.shape[:-1]))


def _wear(lines: FieldLines, points: Array) -> Array:
    """Return the points' distances from the face as built, negative outside the drawing."""
    distances = shapely.distance(shapely.points(points), shapely.LineString(lines.drawing.face))
    nearest, _ = lines.drawing.body.domain.nearest(points)
    has_grown = nearest.distance > distances / 2
    return np.where(has_grown, -distances, distances)


def _sampled_depths(field: Field, depths: Array, shifts: Array) -> Array:
    """Return (samples, n) depths from the posterior.

    `shifts` are the depths' (parameters, n) derivatives by the uncertain parameters' deviates.
    """
    (solution,) = field.solutions
    mixture = solution.parts[0].mixture
    samples = MixtureSamples(mixture, depth_functionals(len(depths)), _SAMPLES, (0,))
    _, deviations = next(samples.deviations())  # one frame comes in one piece
    deviates = field.parameter_posterior.draw(_SAMPLES, seed=1)
    return np.asarray(depths + deviations[:, 0] + deviates @ shifts)


def _failure(
    field: Field, built: Experiment, depths: Array, points: Array, is_overtaken: Array
) -> str:
    """Return the reason why the face is not to be trusted, or "" if there is none.

    `is_overtaken` marks the sensors that the face is clearly beyond.
    """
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
    is_sound_row = field.experiment.used & ~is_suspect
    is_sound_sensor = is_sound_row.reshape(2, -1).any(axis=0)  # by its u or its dudn
    is_contradicted = is_overtaken & is_sound_sensor
    if is_contradicted.any():
        place = coordinates(built.sensors[is_contradicted.argmax()])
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
    if not is_sound.any():
        return 0.0, 0.0
    (solution,) = field.solutions
    span = distances_from_melt(built)[is_sound].max()
    noise_of_potential = np.hypot(np.nan_to_num(solution.data.stated), solution.position_noise())
    noise_of_rows = noise_of_potential / solution.data.slopes
    noise_of_u = noise_of_rows[0, : len(is_sound)]
    squares = [field.residuals["u"] ** 2, noise_of_u**2]
    misfit, noise = np.sqrt(np.mean(squares, axis=1, where=is_sound))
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
