"""This module groups the frames of a recording that share a pattern of noise.

The electronics' noise is constant, while a wrong geometry makes errors in proportion to the signal.
Their blend is thus the same only among frames of like size, and quiet frames must not set it for
loud ones.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from .weighting import Weighted

SIZE_RATIO = 5.0
_STATED_RATIO = 1.25


class Group(NamedTuple):
    """A group is a set of frames that share a pattern of noise."""

    indices: Array
    weighted: Weighted
    intercept: Array
    """This is the weight of the level that was taken out of each frame."""
    offset: Array
    """This is that level plus the particular solution, as (frames, rows) in the data's units."""


def alike_frames(size: Array, stated: Array) -> Iterator[tuple[Array, Array]]:
    """Yield each group's frames, and its largest stated noise in each row.

    `size` is (frames,), and the `stated` noise is (frames, rows).
    """
    waiting = np.argsort(-size, kind="stable")
    while len(waiting):
        first = stated[waiting[0]]
        others = stated[waiting]
        differs = (others > _STATED_RATIO * first) | (first > _STATED_RATIO * others)
        alike = (size[waiting] * SIZE_RATIO >= size[waiting[0]]) & ~differs.any(axis=1)
        frames = np.sort(waiting[alike])
        waiting = waiting[~alike]
        noise = np.fmax.reduce(stated[frames], axis=0)
        lacking = np.isnan(noise)  # in rows that are missing from all these frames
        noise[lacking] = np.fmax.reduce(stated[:, lacking], axis=0)
        yield frames, noise
