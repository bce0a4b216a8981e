"""These measures compare an answer u_N with the true solution u.

Each returns an array of shape (draws,). With the quadrature weights w, the two main forms are

    maximum error        max |u_N − u| / max |u|
    relative L² error    √(Σ w (u_N − u)² / Σ w u²)

Here max |u| is taken over the whole boundary, and is `truth.size`. `Truth` substitutes another
denominator for one that nearly vanishes. The hidden boundary is the part with neither measurements
nor a known condition, and `truth.hidden` is its mask among the points `truth.boundary`. A face is a
part of the boundary whose shape is unknown, and h is a Robin condition's heat transfer coefficient.

A simulated study scores every draw (sample of the noise) by `measured_errors`. Each measure's
definition is the second argument of its decorator, and is stored with its values.
"""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

import numpy as np
import shapely

from ..arrays import Array
from ..geometry.places import Places
from ..geometry.polygon import arc_lengths
from ..reconstruction.band import BAND
from .answer import Answer
from .truth import Truth

Measure = Callable[[Answer, Truth], Array]
Stored = Literal["always", "on request", "with a band", "with a face"]


class Error(NamedTuple):
    """An `Error` is an error measure, with its names and what it needs."""

    measure: Measure
    label: str
    """This short name labels the error in figures."""
    long_name: str
    """This definition is stored with the error's values."""
    stored: Stored
    """This says when a study stores the error.

    "On request" means that the study lists it under `errors`. "With a band" applies to `auto` and
    users' methods, which may give an uncertainty band. "With a face" applies to a problem that
    seeks the shape of a face.
    """
    looks_inside: bool
    """This is true if the measure needs values at `Truth.interior`."""
    needs_h: bool = False
    """This is true if the measure needs a part whose heat transfer coefficient h is unknown."""


ERRORS: dict[str, Error] = {}


def _error(
    label: str,
    long_name: str,
    stored: Stored = "on request",
    looks_inside: bool = False,
    needs_h: bool = False,
) -> Callable[[Measure], Measure]:
    """Return a decorator that enters a measure in `ERRORS` under its function's name."""

    def register(measure: Measure) -> Measure:
        ERRORS[measure.__name__] = Error(measure, label, long_name, stored, looks_inside, needs_h)
        return measure

    return register


def errors_stored(stored: Stored) -> list[str]:
    """Return the names of the errors that a study stores on this condition."""
    return [name for name, error in ERRORS.items() if error.stored == stored]


def places_for(errors: Mapping[str, Error], truth: Truth) -> list[Places]:
    """Return the sets of points at which these errors evaluate an answer."""
    looks_inside = any(error.looks_inside for error in errors.values())
    return [truth.boundary, truth.interior] if looks_inside else [truth.boundary]


def measured_errors(errors: Mapping[str, Error], answer: Answer, truth: Truth) -> dict[str, Array]:
    """Evaluate each error measure on the answer, and return its (draws,) values by name."""
    by_piece = []
    for piece in answer.in_pieces(len(truth.u)):
        by_piece.append([error.measure(piece, truth) for error in errors.values()])
    by_error = np.hstack(by_piece)
    return dict(zip(errors, by_error, strict=True))


@_error("error", "max |u_N - u| / max |u| on the whole boundary", "always")
def error(answer: Answer, truth: Truth) -> Array:
    difference = answer.u(truth.boundary) - truth.u
    return np.abs(difference, out=difference).max(axis=1) / truth.size


@_error("rms error", "relative L2 error of u on the hidden boundary")
def rms_error(answer: Answer, truth: Truth) -> Array:
    return truth.hidden_u.relative_error(answer.u(truth.boundary)[:, truth.hidden])


@_error("flux error", "relative L2 error of k du/dn on the hidden boundary")
def flux_error(answer: Answer, truth: Truth) -> Array:
    return truth.hidden_flux.relative_error(answer.flux(truth.boundary)[:, truth.hidden])


@_error("interior error", "relative L2 error of u in the domain", looks_inside=True)
def interior_error(answer: Answer, truth: Truth) -> Array:
    return truth.interior_u.relative_error(answer.u(truth.interior))


@_error("error of h", "relative L2 error of h on the parts where it is unknown", needs_h=True)
def h_error(answer: Answer, truth: Truth) -> Array:
    return truth.h.relative_error(_h(answer, truth))


@_error("error of the mean h", "relative error of the mean of h over those parts", needs_h=True)
def mean_h_error(answer: Answer, truth: Truth) -> Array:
    exact, weights, _ = truth.h
    return np.abs(_h(answer, truth) @ weights / (exact @ weights) - 1)


@_error("error of the peak", "|max u_N - max u| on the hidden boundary / max |u|")
def peak_error(answer: Answer, truth: Truth) -> Array:
    peak = answer.u(truth.boundary)[:, truth.hidden].max(axis=1)
    return np.abs(peak - truth.u[truth.hidden].max()) / truth.size


@_error("error of the peak flux", "relative error of max |k du/dn| on the hidden boundary")
def peak_flux_error(answer: Answer, truth: Truth) -> Array:
    peak = np.abs(answer.flux(truth.boundary)[:, truth.hidden]).max(axis=1)
    exact = np.abs(truth.hidden_flux.exact).max()
    return np.abs(peak - exact) / max(exact, truth.hidden_flux.size)


@_error("hidden error", "max |u_N - u| on the hidden boundary / max |u|", "with a band")
def hidden_error(answer: Answer, truth: Truth) -> Array:
    return _hidden_miss(answer, truth).max(axis=1) / truth.size


@_error("coverage", "share of the hidden boundary inside the 95% band", "with a band")
def coverage(answer: Answer, truth: Truth) -> Array:
    """Return the share of the hidden points at which |u_N − u| ≤ 1.96 standard deviations.

    If the shape of a face is sought, and not u on it, the band is that of the face's position.
    """
    if truth.face is not None:
        distances, half_widths = _face_distances(answer, truth)
        return np.where(np.isnan(half_widths), np.nan, distances <= half_widths).mean(axis=1)
    half_width = _hidden_half_width(answer, truth)
    is_covered = _hidden_miss(answer, truth) <= half_width
    return np.where(np.isnan(half_width), np.nan, is_covered).mean(axis=1)


@_error(
    "band half-width",
    "max half-width of the 95% band on the hidden boundary / max |u|",
    "with a band",
)
def band_half_width(answer: Answer, truth: Truth) -> Array:
    return _hidden_half_width(answer, truth).max(axis=1) / truth.size


@_error("face error", "root mean square distance of the true face from that found", "with a face")
def face_error(answer: Answer, truth: Truth) -> Array:
    distances, _ = _face_distances(answer, truth)
    return np.sqrt(np.mean(distances**2, axis=1))


@_error("face's half-width", "median half-width of the 95% band of the face", "with a face")
def face_half_width(answer: Answer, truth: Truth) -> Array:
    _, half_widths = _face_distances(answer, truth)
    return np.median(half_widths, axis=1)


def _face_distances(answer: Answer, truth: Truth) -> tuple[Array, Array]:
    """Return the distances from the true face to the identified one, and the band's half-widths.

    Both have the shape (1, points). A half-width is taken at the nearest point of the identified
    face.
    """
    assert answer.face is not None and truth.face is not None
    vertices, vertex_std = answer.face
    identified = shapely.LineString(vertices)
    true_points = shapely.points(truth.face)
    nearest_arc_lengths = shapely.line_locate_point(identified, true_points)
    std = np.interp(nearest_arc_lengths, arc_lengths(vertices), vertex_std)
    distances = shapely.distance(true_points, identified)
    return distances[None], BAND * std[None]


def _h(answer: Answer, truth: Truth) -> Array:
    """Return the answer's heat transfer coefficient where it is unknown, as (draws, points)."""
    return truth.h_of(answer.u(truth.boundary), answer.flux(truth.boundary), answer.body)


def _hidden_miss(answer: Answer, truth: Truth) -> Array:
    """Return |u_N − u| on the hidden boundary, as (draws, points)."""
    return np.abs(answer.u(truth.boundary) - truth.u)[:, truth.hidden]


def _hidden_half_width(answer: Answer, truth: Truth) -> Array:
    """Return the half-width of the 95% band of u on the hidden boundary, as (draws, points)."""
    return BAND * answer.u_std(truth.boundary)[:, truth.hidden]
