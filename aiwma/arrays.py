"""Array types and helpers that the whole core shares."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

BLOCK = 2**17  # numbers in one temporary array


def blocks(count: int, size: int) -> Iterator[slice]:
    """Cut `count` items of `size` numbers each into slices of about BLOCK numbers."""
    step = max(1, BLOCK // max(1, size))
    return (slice(start, start + step) for start in range(0, count, step))


def varying(X: Array) -> Array:
    """Mark the columns whose range is more than rounding error."""
    low, high = X.min(axis=0), X.max(axis=0)
    return np.asarray(high - low > 1e-13 * np.maximum(np.abs(low), np.abs(high)))


def standard_deviations(X: Array, ddof: int = 0) -> Array:
    """`X.std(axis=0)` without its temporary copy of X."""
    mean = X.mean(axis=0)
    squares = sum(((X[rows] - mean) ** 2).sum(axis=0) for rows in blocks(*X.shape))
    return np.asarray(np.sqrt(squares / (len(X) - ddof)))


def log_sum_exp(a: Array, axis: int = -1) -> Array:
    """log Σ exp(a) for finite `a`. Importing SciPy's would double the start-up of a job."""
    top = a.max(axis=axis, keepdims=True)
    terms = a - top
    terms.clip(-80, 0, out=terms)  # smaller terms add nothing, and denormals are slow
    return np.asarray(np.log(np.exp(terms, out=terms).sum(axis=axis)) + top.squeeze(axis))


def read_only(a: Array) -> Array:
    """A view that cannot be written to, so that one method cannot disturb the next."""
    view = a.view()
    view.flags.writeable = False
    return view


def half_square_distances(A: Array, B: Array) -> Array:
    """|a − b|²/2 for each row of A against each row of B, by one matrix product."""
    left = np.column_stack([-A, np.vecdot(A, A) / 2, np.ones(len(A))])
    right = np.column_stack([B, np.ones(len(B)), np.vecdot(B, B) / 2])
    return np.asarray(left @ right.T)
