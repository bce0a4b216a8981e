"""This module implements `--image`: it places a camera's pixels and makes sensors of them."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...experiment.fills import fill_values
from ..tables.columns import Request
from ..tables.table import Table
from .blocks import block_side, in_blocks, stray_pixels
from .pixels import read_pixels

_LEAST_SINE = 0.5
"""The sine of the angle between rows and columns must exceed this."""
_SQUARE = 0.02
"""There is a warning if the cosine of that angle exceeds this in magnitude."""
_UNEVEN = 1.2
"""A pixel's aspect ratio above this suggests that rows and columns were swapped."""


def image_corners(given: Any) -> Array:
    """Return the (3, 3) centres of the first pixel, and the last of the first row and column.

    They are given as three lists, or as a text such as '0,0,0 0.1,0,0 0,0.08,0'.
    """
    points = given
    if isinstance(given, str):
        points = [point.split(",") for point in re.sub(r"\s*,\s*", ",", given).split()]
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
    along, down = corners[1:] - corners[0]
    if not np.linalg.norm(np.cross(along, down)) > _LEAST_SINE * np.prod(_lengths(corners)):
        raise InputError(
            "--image: its rows and its columns must run in clearly different directions"
        )
    return corners


def _lengths(corners: Array) -> Array:
    """Return the lengths of the first row and the first column, between the pixels' centres."""
    return np.asarray(np.linalg.norm(corners[1:] - corners[0], axis=1))


def read_image(path: Path, reading: Request, given: Any, keep_all: bool) -> tuple[Table, str]:
    """Return a table with a row for each pixel or block, and a line for the summary."""
    corners = image_corners(given)
    table = read_pixels(path, reading)
    matrix = table.columns["u"]
    if min(matrix.shape) < 2 or np.isnan(matrix).all():
        raise InputError(f"{path}: an image needs readings in at least two rows and two columns")
    failed = np.abs(matrix) > 1e30
    failed |= fill_values(matrix.reshape(1, -1), is_continuous=True).reshape(matrix.shape)
    _leave_out(table, failed, "have a mark for a failed reading")
    # Pixels that stay sensors are judged by the fit.
    if block_side(matrix.shape) > 1 and not keep_all:
        _leave_out(table, stray_pixels(matrix), "differ sharply from all their neighbours")
    _check_pixels(table, corners)
    blocks = in_blocks(matrix)
    if not len(blocks.values):
        raise InputError(f"{path}: most pixels have no reading; cut the image to those that do")
    shares = np.column_stack([blocks.columns, blocks.rows]) / (np.array(matrix.shape[::-1]) - 1)
    points = corners[0] + shares @ (corners[1:] - corners[0])
    table.columns = {**dict(zip("xyz", points.T, strict=True)), "u": blocks.values}
    table.rows = table.rows[blocks.rows.astype(int)]
    line = f"image: {matrix.shape[0]} rows of {matrix.shape[1]} pixels"
    missing = int(np.isnan(matrix).sum())
    if missing:
        line += f", {missing:,} of them without a reading"
    if blocks.side > 1:
        line += f"; blocks of up to {blocks.side} × {blocks.side} make {len(points):,} sensors"
    return table, line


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
    along, down = corners[1:] - corners[0]
    width, height = _lengths(corners) / (np.array(table.columns["u"].shape[::-1]) - 1)
    is_skewed = abs(along @ down) > _SQUARE * np.prod(_lengths(corners))
    if is_skewed or max(width / height, height / width) > _UNEVEN:
        table.warn(
            f"by --image a pixel is {width:.3g} by {height:.3g}{', and skewed' * bool(is_skewed)}; "
            "its second point is the first row's last pixel, and its third the first column's last"
        )
