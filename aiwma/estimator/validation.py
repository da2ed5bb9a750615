"""Check what the estimator is given: refuse what is unusable, and say what is doubtful.

A check that finds something doubtful returns a list of messages, for the estimator to warn with.
"""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from aiwma import plugins
from aiwma.arrays import Array, blocks, standard_deviations, varying
from aiwma.candidates import GRIDS, Samples, grid
from aiwma.errors import InputError, count, listing
from aiwma.estimator import inputs
from aiwma.estimator.ranges import far_out, usual_ranges, usual_sizes

MIN_TARGET_ROWS = 5  # one for each of KLIEP's folds
MIN_WIDE_ROWS = 3  # what any method needs for one column
MAX_MAGNITUDE = 1e100  # products of larger numbers overflow


def row_labels(X: Any) -> "pd.Index[Any] | None":
    return X.index if isinstance(X, pd.DataFrame | pd.Series) else None


def checked_samples(
    estimator: Any, X: Any, y: Any, X_target: Any, notes: list[str], wide: bool = False
) -> tuple[Array, Array, Array | None]:
    """X, y and X_target as numbers. The estimator keeps their coding and their usual values."""
    rows, y_rows, target_rows = map(row_labels, (X, y, X_target))
    response = str(getattr(y, "name", None) or "y")
    estimator._coder, X, y = inputs.learn(estimator, X, y, notes)
    Y, columns = np.asarray(y, dtype=float)[:, None], estimator._coder.terms
    require_finite("X", X, columns)
    require_finite("y", Y, None)
    for j in np.flatnonzero(np.abs(X[0]) < 1 / MAX_MAGNITUDE):
        if 0 < np.abs(X[:, j]).max() < 1 / MAX_MAGNITUDE:
            raise InputError(f"column {columns[j]!r} is too small to compute with: rescale it")
    if len(X) <= X.shape[1] + 1 and not (wide and len(X) >= MIN_WIDE_ROWS):
        least = f"at least {MIN_WIDE_ROWS}"
        need = least if wide else f"more rows than the model's {X.shape[1] + 1} coefficients"
        raise InputError(
            f"the source has {count(len(X), 'row')} (n_samples={len(X)}), but needs {need}"
        )
    target = None
    if X_target is not None:
        target = inputs.coded(estimator, "X_target", X_target, notes)
        if len(target) < MIN_TARGET_ROWS:
            raise InputError(
                f"the target has {count(len(target), 'row')}, but at least {MIN_TARGET_ROWS} "
                "target rows are needed"
            )
        require_finite("X_target", target, columns)

    samples = [X] if target is None else [X, target]
    usual = estimator._usual_ranges = usual_ranges(*samples)
    estimator._usual_sizes = usual_sizes(*samples)
    notes += far_out("the source", X, usual, columns, rows)
    notes += far_out("the response", Y, usual_ranges(Y), [response], y_rows)
    if target is not None:
        notes += far_out("the target", target, usual, columns, target_rows)
    return X, Y[:, 0], target


def require_finite(what: str, X: Array, columns: list[str] | None) -> None:
    if not X.size or (X.min() >= -MAX_MAGNITUDE and X.max() <= MAX_MAGNITUDE):
        return
    i, j = np.unravel_index((np.abs(X) <= MAX_MAGNITUDE).argmin(), X.shape)
    value = "NaN" if np.isnan(X[i, j]) else f"{X[i, j]:g}, which is too large to compute with,"
    column = "" if columns is None else f" of column {columns[int(j)]!r}"
    remedy = ". Drop the row, or set missing='impute'" if column and value == "NaN" else ""
    raise InputError(f"{what} holds {value} at position {i}{column}{remedy}")


def seed(random_state: object) -> int:
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**63))
    if isinstance(random_state, Integral) and int(random_state) >= 0:
        return int(random_state)
    raise InputError(
        f"random_state must be a whole number from 0 up, a generator or None, not {random_state!r}"
    )


def exponent_grid(exponents: str | ArrayLike, n_source: int) -> Array:
    if isinstance(exponents, str) and exponents in GRIDS:
        return grid(exponents, n_source)
    try:
        values = np.unique(np.asarray(exponents, dtype=float).round(12))
    except (TypeError, ValueError):
        values = np.empty(0)
    if len(values) < 2 or values[0] != 0 or values[-1] != 1:
        raise InputError(
            "exponents must be 'fixed', 'diverging', or numbers between 0 and 1 that include "
            f"both, not {exponents!r}"
        )
    return values


def log_of_supplied(density_ratio: ArrayLike, n_source: int) -> Array:
    ratio = np.asarray(density_ratio, dtype=float)
    if ratio.shape not in ((n_source,), (n_source, 1)):
        raise InputError(
            f"density_ratio must have one value for each of the {n_source} source rows, "
            f"not the shape {ratio.shape}"
        )
    ratio = ratio.ravel()
    for fault, marked in (
        ("NaN", np.isnan(ratio)),
        ("negative", ratio < 0),
        ("infinite", np.isinf(ratio)),
    ):
        if marked.any():
            raise InputError(f"density_ratio is {fault} at position {marked.argmax()}")
    with np.errstate(divide="ignore"):
        return plugins.checked_log_ratio(np.log(ratio), n_source)


def misordered(**inputs: Any) -> list[str]:
    """Name the pandas inputs that have the first one's row labels in another order."""
    indexes = [(name, rows.index) for name, rows in inputs.items() if row_labels(rows) is not None]
    return [
        f"{name} has the row labels of {first} in another order, but rows are matched by "
        f"position. To match them by label, pass {name}.loc[{first}.index]"
        for first, order in indexes[:1]
        for name, index in indexes[1:]
        if not index.equals(order) and set(index) == set(order)
    ]


def unstable(samples: Samples, columns: list[str]) -> list[str]:
    """Warn if τ = tr(S (H'H)⁻¹), OLS's prediction variance on the target over σ², exceeds one."""
    moment, n = samples.target_moment[1:, 1:], len(samples.X)
    tau = 1 / n + np.trace(moment)  # H'H is diag(n, 1, …, 1)
    if not tau > 1:
        return []
    # Each column's part in the directions that carry τ, in source standard deviations.
    axes = samples.basis.axes * standard_deviations(samples.X)[:, None]
    parts = np.vecdot(axes @ (moment / tau), axes)
    blamed = [columns[j] for j in np.argsort(-parts) if parts[j] >= parts.max() / 10]
    return [
        f"the predictions are unstable: on the target, OLS's variance is {tau:.3g} times the "
        f"noise's, mostly through {listing(blamed)}. The target varies there in a way that the "
        "source hardly does. Look for a quantity given twice, a far-out value or too few rows"
    ]


def dropped(samples: Samples, columns: list[str]) -> list[str]:
    """Name the columns that vary, by more than rounding error, in a direction the basis drops."""
    X, basis = samples.X, samples.basis
    live = varying(X)
    if basis.rank - 1 == live.sum():
        return []
    scale = np.where(live, standard_deviations(X), 1)
    kept = basis.axes[:, basis.axes.any(axis=0)] * scale[:, None]
    kept /= np.linalg.norm(kept, axis=0)
    lost = np.diag(live) - kept @ kept.T  # projects on the dropped directions
    parts = (((X[rows] - X[0]) / scale) @ lost for rows in blocks(*X.shape))
    spread = np.max([np.abs(part).max(axis=0) for part in parts], axis=0)
    size = np.maximum(X.max(axis=0), -X.min(axis=0)) / scale
    inexact = np.flatnonzero(live & (spread > 1e-13 * (size + size @ np.abs(lost))))
    if not len(inexact):
        return []
    return [
        f"nearly but not exactly collinear: {listing(columns[j] for j in inexact)}. The fit "
        "ignores the little that sets them apart. If that matters, as the time between two time "
        "stamps may, give it a column in place of one of them"
    ]
