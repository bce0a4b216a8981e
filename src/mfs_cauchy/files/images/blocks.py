"""This module reduces many pixels to fewer sensors, one for each block of pixels.

A block's mean differs from u at its centre by (width²/24) Δu along the face, which would flatten
every peak. So each block is fitted by least squares with a quadratic in x and y, and its sensor
reads that at the centre. The blocks do not overlap, so their errors stay independent.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt, median_filter, morphological_gradient

from ...arrays import Array

MOST_BLOCKS = 5000
"""This many blocks are still finer than the most sources that the solver can put beside them."""
_STRAY = 12.0
"""A pixel is faulty if it differs from its neighbours by this many typical differences."""


class Blocks(NamedTuple):
    """This holds one sensor for each block that has a reading. The arrays have the shape (n,)."""

    values: Array
    rows: Array
    columns: Array
    """`rows` and `columns` give the blocks' centres, as fractional indices of the matrix."""
    side: int
    """This is the greatest number of pixels along a side of a block."""


def block_side(shape: tuple[int, ...]) -> int:
    """Return the least side, in pixels, that gives at most `MOST_BLOCKS` blocks."""
    side = 1
    while np.prod(-(-np.array(shape) // side)) > MOST_BLOCKS:
        side += 1
    return side


def stray_pixels(matrix: Array) -> Array:
    """Return the mask of the pixels that differ from their neighbours as no field can make them.

    With d = |pixel − the median of its 3 × 3|, that is d > 12 (median of the nonzero d + the range
    of those medians over 5 × 5 pixels / 4). On a true peak the medians rise too.
    """
    missing = np.isnan(matrix)
    nearest = distance_transform_edt(missing, return_distances=False, return_indices=True)
    smooth = median_filter(matrix[tuple(nearest)], 3, mode="mirror")
    distances = np.abs(matrix - smooth)
    # An image that is rounded coarsely has many pixels that equal their median.
    typical = np.nanmedian(distances[distances > 0]) if (distances > 0).any() else np.inf
    return np.asarray(distances > _STRAY * (typical + morphological_gradient(smooth, 5) / 4))


def in_blocks(matrix: Array) -> Blocks:
    """Reduce a (rows, columns) matrix, with NaN for missing readings, to one value a block.

    A block needs readings in half of its pixels, and its centre is their centroid. If `side` is at
    most 2, the value is their mean.
    """
    side = block_side(matrix.shape)
    rows, columns = (_members(size, side) for size in matrix.shape)
    i, j = np.broadcast_arrays(rows[:, None, :, None], columns[None, :, None, :])
    i = i.reshape(-1, side**2)
    j = j.reshape(-1, side**2)
    exists = (i >= 0) & (j >= 0)
    has_value = exists & ~np.isnan(matrix[i, j])
    kept = 2 * has_value.sum(axis=1) >= exists.sum(axis=1)
    i = i[kept]
    j = j[kept]
    has_value = has_value[kept]
    values = np.where(has_value, matrix[i, j], 0)
    shares = has_value / has_value.sum(axis=1, keepdims=True)
    mean, row, column = (np.sum(shares * array, axis=1, keepdims=True) for array in (values, i, j))
    if side > 2:
        x = (i - row) / side
        y = (j - column) / side
        basis = np.stack([1 + 0 * x, x, y, x * x, x * y, y * y], axis=2) * has_value[..., None]
        at_centre = np.linalg.pinv(basis, 1e-6)[:, 0]
        mean += np.sum(at_centre * (values - mean), axis=1, keepdims=True)
    return Blocks(mean[:, 0], row[:, 0], column[:, 0], side)


def _members(size: int, side: int) -> Array:
    """Return (blocks, side) indices in nearly equal runs, filled up with −1."""
    runs = np.array_split(np.arange(size), -(-size // side))
    return np.array([np.pad(run, (0, side - len(run)), constant_values=-1) for run in runs])
