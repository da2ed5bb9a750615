"""What a fit remembers of each column, to notice stray codes and other units."""

from typing import Any

import numpy as np
import pandas as pd

from aiwma.arrays import Array
from aiwma.errors import listing

FAR = 10  # ranges of the usual values, between them and a far-out one
MAX_CODES = 10  # distinct far-out values in a column, or a tenth of all if that is more
SHOWN = 3  # columns whose far-out values a message spells out
SHRUNK = 4  # a column is in a larger unit if nearly all of it is this much below its usual size
MIN_ROWS = 10  # fewer may all be small by chance
MAX_ROWS = 2000  # evenly spaced ones suffice for a quantile


def usual_ranges(*samples: Array) -> Array:
    """The least and greatest value (2, d) of each column, apart from far-out ones.

    The samples are pooled. A column with fewer than three distinct values gets (−∞, ∞).
    """
    columns = zip(*(sample.T for sample in samples), strict=True)
    return np.transpose([_usual_range(np.concatenate(parts)) for parts in columns])


def _usual_range(column: Array) -> tuple[float, float]:
    """The shortest run of most distinct values with a gap of FAR times its range on each side."""
    values = np.unique(column)
    k = len(values)
    if k < 3:
        return -np.inf, np.inf
    spare = min(k - 3, k // 2, max(MAX_CODES, k // 10))
    gaps = np.diff(values, prepend=-np.inf, append=np.inf)  # gaps[i] lies below values[i]
    least = FAR * (values[k - spare - 1 :] - values[: spare + 1])  # for the shortest runs allowed
    runs = [
        (j - i, values[i], values[j - 1])
        for i in np.flatnonzero(gaps[: spare + 1] > least)
        for j in np.flatnonzero(gaps[k - spare :] > least) + k - spare
        if j - i >= k - spare and min(gaps[i], gaps[j]) > FAR * (values[j - 1] - values[i])
    ]
    # Answers 1, 2, 3 and codes 97, 98, 99 are runs of one length: the rarer rows are far out.
    _, low, high = min(runs, key=lambda r: (r[0], ((column < r[1]) | (column > r[2])).sum()))
    return low, high


def far_out(
    what: str, X: Array, usual: Array, columns: list[str], labels: "pd.Index[Any] | None"
) -> list[str]:
    """Name the values of X that lie over FAR times their column's `usual` range outside it."""
    low, high = usual
    far = (low - FAR * (high - low) > X) | (high + FAR * (high - low) < X)
    if not far.any():
        return []
    marked, findings = np.flatnonzero(far.any(axis=0)), []
    for j in marked[:SHOWN]:
        rows = np.flatnonzero(far[:, j])
        noun, places = "position", rows
        if labels is not None and labels.is_unique:
            noun, places = "row", labels[rows].to_numpy()
        codes = np.unique(X[rows, j]).tolist()
        values = listing((int(v) if v.is_integer() and abs(v) < 1e15 else v for v in codes), 3)
        findings.append(
            f"{columns[j]!r} is {values} at {noun}{'s' * (len(rows) > 1)} {listing(places)}, "
            f"and otherwise {low[j]:g} to {high[j]:g}"
        )
    if len(marked) > SHOWN:
        findings.append(f"likewise {listing(columns[j] for j in marked[SHOWN:])}")
    return [
        f"far-out values in {what}: {'; '.join(findings)}. They are used as they stand, so mend "
        "any that is a slip or a code for a missing value"
    ]


def usual_sizes(*samples: Array) -> Array:
    """Each column's median absolute value (d,), in the sample where that is least."""
    return np.asarray(np.min([np.median(np.abs(_some(A)), axis=0) for A in samples], axis=0))


def displaced(X: Array, usual: Array, sizes: Array, columns: list[str], seen: str) -> list[str]:
    """Name the columns that as a whole lie far from their `usual` range, or their usual size."""
    if not len(X):
        return []
    X, (low, high) = _some(X), np.broadcast_to(usual, (2, X.shape[1]))
    middle, top = np.median(X, axis=0), np.quantile(np.abs(X), 0.9, axis=0)
    gap = np.maximum(low - middle, middle - high)
    code = (gap > FAR * (high - low)) & (np.ptp(X, axis=0) == 0)  # `far_out` names it
    beyond = (gap > high - low) & ~code
    shrunk = (top > 0) & (SHRUNK * top < sizes) & np.isfinite(low)
    if len(X) < MIN_ROWS:
        shrunk &= SHRUNK * top < low
    marked = np.flatnonzero(beyond | shrunk)
    if not len(marked):
        return []
    findings = [
        f"{columns[j]!r} is typically {middle[j]:g}, against {low[j]:g} to {high[j]:g}"
        for j in marked[:SHOWN]
    ]
    if len(marked) > SHOWN:
        findings.append(f"likewise {listing(columns[j] for j in marked[SHOWN:])}")
    return [f"far from {seen}: {'; '.join(findings)}. Check that the unit is the same"]


def _some(X: Array) -> Array:
    return X[:: 1 + len(X) // MAX_ROWS]
