"""This module groups the frames of a recording that share a pattern of noise.

A frame is the readings at one time, with a row for each measured value. `Auto.find_noise` estimates
the rows' relative noise once for each group, whose frames are then fitted together.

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
"""A group's largest frame is at most this many times the size of any other."""
_STATED_RATIO = 1.25
"""In every row, their stated noise is within this factor of the largest frame's."""


class Group(NamedTuple):
    """A group is a set of frames that share a pattern of noise."""

    indices: Array
    """These are the frames' indices in the data."""
    weighted: Weighted
    """This holds their values, ready to be fitted, and the fit from which the noise is known."""
    intercept: Array
    """This is the weight c of the intercept that was subtracted from each frame beforehand."""
    offset: Array
    """This is all that was subtracted: particular solution + c · intercept.

    It is (frames, rows), in the data's units.
    """


def alike_frames(size: Array, stated: Array) -> Iterator[tuple[Array, Array]]:
    """Yield each group's frames, and its largest stated noise in each row.

    The root mean square `size` is (frames,). The `stated` noise is (frames, rows), and NaN where
    there is none. The largest frame that is left starts each group.
    """
    waiting = np.argsort(-size, kind="stable")
    while len(waiting):
        largest = waiting[0]
        first = stated[largest]
        others = stated[waiting]
        differs = (others > _STATED_RATIO * first) | (first > _STATED_RATIO * others)
        is_of_like_size = size[waiting] * SIZE_RATIO >= size[largest]
        alike = is_of_like_size & ~differs.any(axis=1)
        frames = np.sort(waiting[alike])
        waiting = waiting[~alike]
        noise = np.fmax.reduce(stated[frames], axis=0)
        lacking = np.isnan(noise)  # in rows that are missing from all these frames
        noise[lacking] = np.fmax.reduce(stated[:, lacking], axis=0)
        yield frames, noise
