"""This module holds the array type, slicing into pieces of bounded size, and log-sum-exp."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def spans(length: int, size: int) -> list[slice]:
    """Return consecutive slices that cover `length` items, with at most max(`size`, 1) in each."""
    size = max(size, 1)
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def tiles(shape: Sequence[int], size: int) -> Iterator[tuple[slice, ...]]:
    """Return hyperslabs that cover `shape`, with at most max(`size`, 1) items in each.

    The last axes are kept whole as far as `size` allows.
    """
    per_axis: list[list[slice]] = []
    for length in reversed(shape):
        per_axis.insert(0, spans(length, size))
        size //= max(length, 1)
    return product(*per_axis)


def log_shares(logs: Array, axis: int | tuple[int, ...]) -> tuple[Array, Array]:
    """Return ln Σ exp(logs) along `axis`, and the shares exp(logs) / Σ exp(logs).

    The first result lacks that axis, and the second has the shape of `logs`. SciPy's logsumexp and
    softmax give the same, but take ten times as long on small arrays.
    """
    peak = logs.max(axis=axis, keepdims=True)
    weights = np.exp(logs - peak)
    total = weights.sum(axis=axis, keepdims=True)
    return (peak + np.log(total)).squeeze(axis), weights / total
