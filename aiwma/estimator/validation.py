"""Check what the estimator is given: refuse what is unusable, and say what is doubtful.

A check that finds something doubtful returns a list of messages, for the estimator to warn with.
"""

import warnings
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_array, validate_data

from aiwma import plugins
from aiwma.arrays import Array, blocks, standard_deviations, varying
from aiwma.candidates import GRIDS, Samples, grid
from aiwma.errors import InputError, count, listing

MIN_TARGET_ROWS = 5  # one for each of KLIEP's folds
MAX_MAGNITUDE = 1e100  # products of larger numbers overflow
FAR = 10  # ranges of the usual values, between them and a far-out one
MAX_CODES = 10  # distinct far-out values in a column, or a tenth of all if that is more
SHOWN = 3  # columns whose far-out values a message spells out

_PIPELINE_HINT = "In a Pipeline, set transform_input=['X_target']"


def from_arrow(X: Any) -> Any:
    """An Arrow table as a data frame, since its `columns` are the data and not their names."""
    return X.to_pandas() if isinstance(X, pa.Table | pa.RecordBatch) else X


def by_name(what: str, X: Any, names: list[Any] | None) -> Any:
    """The source's columns of X, in the source's order, if both have names."""
    X = from_arrow(X)
    if names is None or not hasattr(X, "columns") or list(X.columns) == names:
        return X
    missing = [name for name in names if name not in X.columns]
    if missing:
        raise InputError(f"{what} lacks the source's column {listing(missing)}")
    return X[names]


def row_labels(X: Any) -> "pd.Index[Any] | None":
    return X.index if isinstance(X, pd.DataFrame | pd.Series) else None


def column_names(estimator: Any) -> list[str]:
    unnamed = map("x{}".format, range(estimator.n_features_in_))
    return [str(name) for name in estimator._columns or unnamed]


def checked_samples(
    estimator: Any, X: Any, y: Any, X_target: Any, notes: list[str]
) -> tuple[Array, Array, Array | None, Array]:
    """X, y and X_target as numbers, and the columns' usual ranges. Far-out values go in `notes`."""
    rows, y_rows, target_rows = map(row_labels, (X, y, X_target))
    response = str(getattr(y, "name", None) or "y")
    require_numeric("X", X)
    X, y = validate_data(estimator, X, y, dtype=np.float64, ensure_all_finite=False, y_numeric=True)
    Y, columns = np.asarray(y, dtype=float)[:, None], column_names(estimator)
    require_finite("X", X, columns)
    require_finite("y", Y, None)
    for j in np.flatnonzero(np.abs(X[0]) < 1 / MAX_MAGNITUDE):
        if 0 < np.abs(X[:, j]).max() < 1 / MAX_MAGNITUDE:
            raise InputError(f"column {columns[j]!r} is too small to compute with: rescale it")
    if len(X) <= X.shape[1] + 1:
        raise InputError(
            f"the source has {count(len(X), 'row')} (n_samples={len(X)}), but needs more rows "
            f"than the model's {X.shape[1] + 1} coefficients"
        )
    target = None if X_target is None else _checked_target(X_target, estimator._columns, columns)

    usual = usual_ranges(X) if target is None else usual_ranges(X, target)
    notes += far_out("the source", X, usual, columns, rows)
    notes += far_out("the response", Y, usual_ranges(Y), [response], y_rows)
    if target is not None:
        notes += far_out("the target", target, usual, columns, target_rows)
    return X, Y[:, 0], target, usual


def _checked_target(X_target: Any, names: list[Any] | None, columns: list[str]) -> Array:
    if names is None and hasattr(X_target, "columns"):
        warnings.warn(
            "X_target has column names and X has none, so columns are matched by position. "
            + _PIPELINE_HINT,
            stacklevel=4,
        )
    X_target = by_name("X_target", X_target, names)
    require_numeric("X_target", X_target)
    target: Array = check_array(
        X_target,
        dtype=np.float64,
        ensure_all_finite=False,
        ensure_min_samples=0,
        input_name="X_target",
    )
    if target.shape[1] != len(columns):
        raise InputError(
            f"X_target has {count(target.shape[1], 'column')}, but X has {len(columns)}. "
            + _PIPELINE_HINT
        )
    if len(target) < MIN_TARGET_ROWS:
        raise InputError(
            f"the target has {count(len(target), 'row')}, but at least {MIN_TARGET_ROWS} "
            "target rows are needed"
        )
    require_finite("X_target", target, columns)
    return target


def require_numeric(what: str, X: Any) -> None:
    """Name a data frame's column of text or dates, as scikit-learn's own error does not."""
    for name, column in X.items() if isinstance(X, pd.DataFrame) else ():
        if column.dtype.kind in "biufc":
            continue
        numbers = pd.to_numeric(column.astype(object), errors="coerce")
        if column.dtype.kind in "mM" or (numbers.isna() & column.notna()).any():
            raise InputError(f"column {name!r} of {what} holds text or dates: code it as numbers")


def require_finite(what: str, X: Array, columns: list[str] | None) -> None:
    if X.min() >= -MAX_MAGNITUDE and X.max() <= MAX_MAGNITUDE:
        return
    i, j = np.unravel_index((np.abs(X) <= MAX_MAGNITUDE).argmin(), X.shape)
    value = "NaN" if np.isnan(X[i, j]) else f"{X[i, j]:g}, which is too large to compute with,"
    column = "" if columns is None else f" of column {columns[int(j)]!r}"
    raise InputError(f"{what} holds {value} at position {i}{column}")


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
