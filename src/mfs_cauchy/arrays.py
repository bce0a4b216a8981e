"""This module holds the array helpers that all parts of the package share.

`spans` and `tiles` cut an array into pieces, so that work on it takes bounded memory.
`logsumexp_and_softmax` normalizes weights that are given by their logarithms ℓᵢ, such as log
marginal likelihoods:

    ln Σⱼ exp ℓⱼ = m + ln Σⱼ wⱼ    and    exp ℓᵢ / Σⱼ exp ℓⱼ = wᵢ / Σⱼ wⱼ,

where m = max ℓ and wᵢ = exp(ℓᵢ − m), which cannot overflow.
"""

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


def logsumexp_and_softmax(logs: Array, axis: int | tuple[int, ...]) -> tuple[Array, Array]:
    """Return the log-sum-exp ln Σ exp ℓ and the softmax exp ℓ / Σ exp ℓ of ℓ = `logs` along `axis`.

    The first result lacks that axis, and the second has the shape of `logs`. SciPy's logsumexp and
    softmax give the same, but take ten times as long on small arrays.
    """
    m = logs.max(axis=axis, keepdims=True)
    w = np.exp(logs - m)
    total = w.sum(axis=axis, keepdims=True)
    log_sum = m + np.log(total)
    return log_sum.squeeze(axis), w / total
