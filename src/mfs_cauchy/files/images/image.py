"""This module implements `--image`: it places a camera's pixels and makes sensors of them.

`files/inputs/rig.py` calls `read_image` in place of reading a table of measurements. The flag gives
three corners: p₀, the centre of the first pixel; p₁, that of the first row's last pixel; and p₂,
that of the first column's last. In an image of m rows and n columns, the pixel (i, j) lies at

    p₀ + s (p₁ − p₀) + t (p₂ − p₀),    with s = j / (n − 1) and t = i / (m − 1).

`in_blocks` merges the pixels of a large image into blocks, whose centres have fractional i and j.
`fill_values` finds the numbers, such as −9999, that a camera writes for a failed reading.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...experiment.fills import fill_values
from ..tables.columns import Request
from ..tables.table import FAILED_ABOVE, Table
from .blocks import block_side, in_blocks, stray_pixels
from .pixels import read_pixels

_LEAST_SINE = 0.5
"""The sine of the angle between rows and columns must exceed this."""
_MOST_COSINE = 0.02
"""There is a warning if the cosine of that angle exceeds this in magnitude."""
_MOST_ASPECT_RATIO = 1.2
"""A pixel's aspect ratio above this suggests that rows and columns were swapped."""


def image_corners(given: Any) -> Array:
    """Return the corners p₀, p₁ and p₂ as the rows of a (3, 3) array.

    They are given as three lists, or as a text such as '0,0,0 0.1,0,0 0,0.08,0'.
    """
    points = given
    if isinstance(given, str):
        compact = re.sub(r"\s*,\s*", ",", given)  # "0, 0, 0" becomes "0,0,0"
        points = [point.split(",") for point in compact.split()]
    try:
        corners = np.array(points, float)
    except (TypeError, ValueError):
        corners = np.zeros(0)
    if corners.shape != (3, 3) or not np.isfinite(corners).all():
        raise InputError(
            f"--image takes three points in the boundary's unit, as in '0,0,0 0.1,0,0 0,0.08,0', "
            f"and not {given!r:.80}: the centres of the first pixel, of the first row's last, and "
            "of the first column's last"
        )
    along, down = _edges(corners)
    area = np.linalg.norm(np.cross(along, down))
    if not area > _LEAST_SINE * np.prod(_lengths(corners)):
        raise InputError(
            "--image: its rows and its columns must run in clearly different directions"
        )
    return corners


def _edges(corners: Array) -> Array:
    """Return p₁ − p₀, along the first row, and p₂ − p₀, down the first column, as (2, 3)."""
    return np.asarray(corners[1:] - corners[0])


def _lengths(corners: Array) -> Array:
    """Return the lengths of the first row and the first column, between the pixels' centres."""
    return np.asarray(np.linalg.norm(_edges(corners), axis=1))


def read_image(path: Path, reading: Request, given: Any, keep_all: bool) -> tuple[Table, str]:
    """Return a table of x, y, z and u, with a row for each pixel or block, and a summary line.

    Args:
        reading: the user's options for reading files, such as the decimal mark.
        given: the corners, as `--image` gives them.
        keep_all: whether to keep the pixels that differ sharply from their neighbours.
    """
    corners = image_corners(given)
    table = read_pixels(path, reading)
    matrix = table.columns["u"]
    if min(matrix.shape) < 2 or np.isnan(matrix).all():
        raise InputError(f"{path}: an image needs readings in at least two rows and two columns")

    failed = np.abs(matrix) > FAILED_ABOVE
    as_one_frame = matrix.reshape(1, -1)
    failed |= fill_values(as_one_frame, is_continuous=True).reshape(matrix.shape)
    _leave_out(table, failed, "have a mark for a failed reading")
    # Where each pixel stays a sensor, the reconstruction finds the faulty ones by their residuals.
    if block_side(matrix.shape) > 1 and not keep_all:
        _leave_out(table, stray_pixels(matrix), "differ sharply from all their neighbours")
    _check_pixels(table, corners)

    blocks = in_blocks(matrix)
    if not len(blocks.values):
        raise InputError(f"{path}: most pixels have no reading; cut the image to those that do")
    m, n = matrix.shape
    s = blocks.columns / (n - 1)
    t = blocks.rows / (m - 1)
    points = corners[0] + np.column_stack([s, t]) @ _edges(corners)
    x, y, z = points.T
    table.columns = {"x": x, "y": y, "z": z, "u": blocks.values}
    table.rows = table.rows[blocks.rows.astype(int)]  # messages name the row of a block's centre
    return table, _summary(matrix, blocks.side, len(points))


def _summary(matrix: Array, side: int, sensor_count: int) -> str:
    """Describe the image and its blocks in one line."""
    m, n = matrix.shape
    line = f"image: {m} rows of {n} pixels"
    missing = int(np.isnan(matrix).sum())
    if missing:
        line += f", {missing:,} of them without a reading"
    if side > 1:
        line += f"; blocks of up to {side} × {side} make {sensor_count:,} sensors"
    return line


def _leave_out(table: Table, mask: Array, cause: str) -> None:
    """Set the masked pixels to NaN, in place, and warn with the cause."""
    if mask.any():
        row, column = np.argwhere(mask)[0]
        table.warn(
            f"{mask.sum():,} pixel(s), from row {table.rows[row]}, pixel {column + 1}, {cause}, "
            "and are left out"
        )
        table.columns["u"][mask] = np.nan


def _check_pixels(table: Table, corners: Array) -> None:
    """Warn of pixels whose shape suggests that the corners are in the wrong order."""
    m, n = table.columns["u"].shape
    along, down = _edges(corners)
    row_length, column_length = _lengths(corners)
    width = row_length / (n - 1)
    height = column_length / (m - 1)
    is_skewed = abs(along @ down) > _MOST_COSINE * (row_length * column_length)
    if is_skewed or max(width / height, height / width) > _MOST_ASPECT_RATIO:
        skew = ", and skewed" if is_skewed else ""
        table.warn(
            f"by --image a pixel is {width:.3g} by {height:.3g}{skew}; "
            "its second point is the first row's last pixel, and its third the first column's last"
        )
