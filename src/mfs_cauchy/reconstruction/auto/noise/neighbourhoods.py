"""This module looks for faults that pass for noise or detail, and show only in a fit without them.

That happens to one sensor among few, and to neighbours that fail together. So each neighbourhood
of sensors is left out in turn, as in cross-validation. Those whose absence raises the marginal
likelihood, or evidence, the most are proposed to `find_faults`, which tests their readings.

A row is one sensor's reading of one kind, u or ∂u/∂n, and a frame is one time of a recording.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from ....arrays import Array
from ....experiment.observations import Observations
from .grouping import Group
from .screen import most_left_out
from .weighting import Weighting

_FEW_SENSORS = 50
"""Up to this many sensors, the search runs even if no reading is odd, and tries single sensors.

Among more, no single one can bend the fit, and several leave odd readings at their rim.
"""
_MOST_SENSORS = 300
"""Among more sensors than this, the search would take longer than the fit."""
_SHARE = 0.14
"""A neighbourhood has this share of the sensors.

Neighbourhoods overlap so far that any tenth of the sensors in a row lies within one of them.
"""
_CANDIDATES = 2
"""This many neighbourhoods of each kind and size are kept."""
_PROMISING = 1.5
"""A fit without a neighbourhood is worth the time above this gain in tempered log evidence."""


def likeliest_neighbourhoods(
    observations: Observations,
    weighting: Weighting,
    groups: Sequence[Group],
    faulty: Array,
    has_odd: bool,
) -> list[Array]:
    """Return (rows,) masks whose absence gains most evidence in some group, the best first.

    Args:
        observations: the sensors.
        weighting: this fits the frames without a neighbourhood.
        groups: the frames, in groups that share a pattern of noise.
        faulty: the (frames, rows) mask of the faults that are known so far.
        has_odd: whether any sensor has readings that look odd.
    """
    candidates = []
    for neighbourhoods in _neighbourhoods(observations, faulty, has_odd):
        by_group = [weighting.gains_without(group.weighted, neighbourhoods) for group in groups]
        gains = np.max(by_group, axis=0)
        for index in np.argsort(-gains)[:_CANDIDATES]:
            candidates.append((gains[index], neighbourhoods[index]))
    candidates.sort(key=lambda pair: -pair[0])
    return [neighbourhood for gain, neighbourhood in candidates if gain > _PROMISING]


def _neighbourhoods(observations: Observations, faulty: Array, has_odd: bool) -> Iterator[Array]:
    """Yield the (neighbourhoods, rows) masks of each kind and size.

    A kind is skipped if it has too many sensors, or if no frame may lose any more of its readings.
    """
    most_sensors = _MOST_SENSORS if has_odd else _FEW_SENSORS
    for rows in observations.kinds.values():
        count = rows.stop - rows.start
        if count > most_sensors:
            continue
        fewest_faults = faulty[:, rows].sum(axis=1).min()
        if fewest_faults >= most_left_out(count):
            continue
        tree = KDTree(observations.points[rows])
        sizes = {max(round(_SHARE * count), 1)}
        if count <= _FEW_SENSORS:
            sizes.add(1)
        for size in sorted(sizes):
            # The tree's order keeps near sensors together, so a stride spreads the centres evenly.
            stride = max(size // 4, 1)
            centres = tree.data[tree.indices[::stride]]
            _, nearest = tree.query(centres, k=range(1, size + 1))
            neighbourhoods = np.zeros((len(centres), observations.size), bool)
            np.put_along_axis(neighbourhoods, rows.start + nearest, True, axis=1)
            yield neighbourhoods
