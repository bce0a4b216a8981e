"""This module reduces many pixels to fewer sensors, one for each block of pixels.

`read_image` calls it, since a camera has far more pixels than the solver can use.

Let a block's pixels k have the readings u_k at the rows i_k and the columns j_k, with the means
ū, ī and j̄. Its sensor lies at the centroid (ī, j̄). The mean ū differs from u there by
(width²/24) Δu along the face, which would flatten every peak. So a quadratic is fitted by least
squares, and the sensor reads its value at the centroid:

    x_k = (i_k − ī) / side,    y_k = (j_k − j̄) / side,
    A_k = (1, x_k, y_k, x_k², x_k y_k, y_k²),    the rows of the design matrix A,
    c = A⁺ (u − ū),                              with the pseudoinverse A⁺,
    reading = ū + c₀.

The blocks do not overlap, so their errors stay independent.
"""

from math import ceil, prod
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt, median_filter, morphological_gradient

from ...arrays import Array

MOST_BLOCKS = 5000
"""This many blocks are still finer than the most sources that the solver can put beside them."""
_STRAY_FACTOR = 12.0
"""A pixel is faulty if it differs from its neighbours by this many typical differences."""
_RANK_CUTOFF = 1e-6
"""The pseudoinverse drops singular values below this fraction of the largest.

A block whose readings lie in only two rows, say, does not determine all six coefficients.
"""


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
    while prod(ceil(size / side) for size in shape) > MOST_BLOCKS:
        side += 1
    return side


def stray_pixels(matrix: Array) -> Array:
    """Return the mask of the pixels that differ from their neighbours as no field can make them.

    Let m be the median of the 3 × 3 pixels around each, and d = |pixel − m|. A pixel is stray if

        d > 12 (the median of all nonzero d + (the range of m over 5 × 5 pixels) / 4).

    The second term spares a true peak, on which m rises too. The matrix, which has NaN for missing
    readings, and the mask have the shape (rows, columns).
    """
    # The median filter cannot skip NaN, so a missing pixel takes the nearest reading.
    missing = np.isnan(matrix)
    nearest = distance_transform_edt(missing, return_distances=False, return_indices=True)
    m = median_filter(matrix[tuple(nearest)], 3, mode="mirror")
    d = np.abs(matrix - m)
    # An image that is rounded coarsely has many pixels that equal their median.
    typical_d = np.nanmedian(d[d > 0]) if (d > 0).any() else np.inf
    range_of_m = morphological_gradient(m, 5)
    return np.asarray(d > _STRAY_FACTOR * (typical_d + range_of_m / 4))


def in_blocks(matrix: Array) -> Blocks:
    """Reduce a (rows, columns) matrix, with NaN for missing readings, to one value a block.

    A block needs readings in half of its pixels. Its value is ū + c₀ or, if `side` is at most 2 and
    so too small for a quadratic, ū.
    """
    side = block_side(matrix.shape)
    i, j = _pixels_of_blocks(matrix.shape, side)
    exists = (i >= 0) & (j >= 0)
    has_value = exists & ~np.isnan(matrix[i, j])
    kept = 2 * has_value.sum(axis=1) >= exists.sum(axis=1)
    i = i[kept]
    j = j[kept]
    has_value = has_value[kept]

    # These have the shape (blocks, side²), and their means (blocks, 1).
    u = np.where(has_value, matrix[i, j], 0)
    weights = has_value / has_value.sum(axis=1, keepdims=True)
    u_mean = np.sum(weights * u, axis=1, keepdims=True)
    i_mean = np.sum(weights * i, axis=1, keepdims=True)
    j_mean = np.sum(weights * j, axis=1, keepdims=True)

    readings = u_mean
    if side > 2:
        x = (i - i_mean) / side
        y = (j - j_mean) / side
        A = np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=2)  # (blocks, side², 6)
        A *= has_value[..., np.newaxis]  # a pixel without a reading gets a row of zeros
        first_row_of_pinv = np.linalg.pinv(A, _RANK_CUTOFF)[:, 0]
        c0 = np.sum(first_row_of_pinv * (u - u_mean), axis=1, keepdims=True)
        readings = u_mean + c0
    return Blocks(readings[:, 0], i_mean[:, 0], j_mean[:, 0], side)


def _pixels_of_blocks(shape: tuple[int, ...], side: int) -> tuple[Array, Array]:
    """Return the row i and the column j of each block's pixels, both as (blocks, side²).

    A block with fewer pixels is padded with entries in which i or j is −1.
    """
    height, width = shape
    row_runs = _runs(height, side)
    column_runs = _runs(width, side)
    # The four axes are the block's row and column, and the pixel's row and column within it.
    i, j = np.broadcast_arrays(row_runs[:, None, :, None], column_runs[None, :, None, :])
    return i.reshape(-1, side**2), j.reshape(-1, side**2)


def _runs(size: int, side: int) -> Array:
    """Cut 0, …, size − 1 into nearly equal runs. Return them as (runs, side), padded with −1."""
    runs = np.array_split(np.arange(size), ceil(size / side))
    return np.array([np.pad(run, (0, side - len(run)), constant_values=-1) for run in runs])
