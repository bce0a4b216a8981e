"""This module looks for faults that pass for noise or detail, and show only in a fit without them.

That happens to one sensor among few, and to neighbours that fail together.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from ....arrays import Array
from ....experiment.observations import Observations
from .grouping import Group
from .screen import spare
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
    rows: Observations, weighting: Weighting, groups: Sequence[Group], faulty: Array, has_odd: bool
) -> list[Array]:
    """Return masks of the rows whose absence gains most evidence in some group, the best first."""
    candidates = []
    for neighbourhoods in _neighbourhoods(rows, faulty, has_odd):
        by_group = [weighting.gains_without(group.weighted, neighbourhoods) for group in groups]
        gains = np.max(by_group, axis=0)
        candidates += [
            (gains[index], neighbourhoods[index]) for index in np.argsort(-gains)[:_CANDIDATES]
        ]
    candidates.sort(key=lambda pair: -pair[0])
    return [neighbourhood for gain, neighbourhood in candidates if gain > _PROMISING]


def _neighbourhoods(rows: Observations, faulty: Array, has_odd: bool) -> Iterator[Array]:
    """Yield the (neighbourhoods, rows) masks of each kind and size."""
    for part in rows.kinds.values():
        count = part.stop - part.start
        is_worth_it = count <= (_MOST_SENSORS if has_odd else _FEW_SENSORS)
        if not is_worth_it or faulty[:, part].sum(axis=1).min() >= spare(count):
            continue
        tree = KDTree(rows.points[part])
        sizes = {1} if count <= _FEW_SENSORS else set()
        for size in sorted(sizes | {max(round(_SHARE * count), 1)}):
            centres = tree.data[tree.indices[:: max(size // 4, 1)]]
            members = part.start + tree.query(centres, k=range(1, size + 1))[1]
            neighbourhoods = np.zeros((len(members), rows.size), bool)
            np.put_along_axis(neighbourhoods, members, True, axis=1)
            yield neighbourhoods
