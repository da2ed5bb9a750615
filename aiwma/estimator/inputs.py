"""From a user's X to numbers: arrays and frames of numbers as they stand, others by the coder."""

import warnings
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import sparse
from sklearn.utils.validation import check_array, check_X_y, validate_data

from aiwma.arrays import Array
from aiwma.errors import InputError, count, listing
from aiwma.tabular.coder import Coder, Numbers
from aiwma.tabular.table import Table
from aiwma.tabular.variable import Variable

Estimator = TypeVar("Estimator")

MAX_SPARSE = 50_000_000  # cells, zeros included: 400 MB once dense
MISSING = ("error", "impute")

_FLOATS: dict[str, Any] = {"dtype": np.float64, "ensure_all_finite": False}
_PIPELINE_HINT = "In a Pipeline, set transform_input=['X_target']"


def unpacked(X: Any) -> Any:
    """Sparse input made dense, and an Arrow table as a frame: its `columns` are not its names."""
    if isinstance(X, pa.Table | pa.RecordBatch):
        return X.to_pandas()
    frame = hasattr(X, "columns") and hasattr(getattr(X, "sparse", None), "to_dense")
    if not (frame or bool(sparse.issparse(X))):
        return X
    if np.prod(X.shape, dtype=float) > MAX_SPARSE:
        raise InputError(
            f"sparse input is made dense, up to {MAX_SPARSE:,} cells, but this has the shape "
            f"{X.shape}. Use fewer rows or columns"
        )
    return X.sparse.to_dense() if frame else X.toarray()


def learn(estimator: Any, X: Any, y: Any, notes: list[str]) -> tuple[Coder, Array, Array]:
    """The coder that the source teaches, the coded source, and y."""
    if not isinstance(estimator.missing, str) or estimator.missing not in MISSING:
        raise InputError(f"missing must be 'error' or 'impute', not {estimator.missing!r}")
    impute = estimator.missing == "impute"
    if _holds_numbers(X):
        notes += _numbered_categories(X)
        X, y = validate_data(estimator, X, y, y_numeric=True, **_FLOATS)
        coder = Coder.of_numbers(X, own_names(estimator))
        coder = coder.imputing(X) if impute else coder
        return coder, coder.filled(X, "X", []), y

    validate_data(estimator, X, y, skip_check_array=True)
    table = Table.from_frame(X, "X")
    variables = [Variable.read(name, [table]) for name in table.columns]
    for variable in variables:
        if not variable.is_numeric and "category" not in variable.kinds and variable.flaw():
            raise InputError(
                f"cannot use column {variable.name!r} of X: {variable.flaw()}. Drop it, or keep "
                "its values as levels with astype('category')"
            )
    typed, rows = [(v, v.is_numeric) for v in variables], np.ones(len(X), bool)
    coder, X = Coder.learn(typed, rows, [], impute)
    X, y = check_X_y(X, y, y_numeric=True, estimator=estimator, **_FLOATS)
    return coder, X, y


def coded(estimator: Any, what: str, X: Any, doubts: list[str]) -> Array:
    """`X_target`, or the `X` to predict, in the source's coding."""
    coder, names, width = estimator._coder, estimator._columns, estimator.n_features_in_
    X = _by_name(what, unpacked(X), names)
    if what == "X_target" and names is None and hasattr(X, "columns"):
        warnings.warn(
            "X_target has column names and X has none, so columns are matched by position. "
            + _PIPELINE_HINT,
            stacklevel=4,
        )
    bare = [isinstance(column, Numbers) and not column.unit for column in coder.columns]
    as_it_stands = sum(bare) == width and coder.na_values is None and _holds_numbers(X)
    if as_it_stands and what == "X":
        X = validate_data(estimator, X, reset=False, **_FLOATS)
    elif as_it_stands:
        X = check_array(X, ensure_min_samples=0, input_name=what, **_FLOATS)
    elif not isinstance(X, pd.DataFrame):
        X = pd.DataFrame(check_array(X, dtype=object, ensure_all_finite=False, input_name=what))
    if X.shape[1] != width:
        raise InputError(
            f"{what} has {count(X.shape[1], 'column')}, but X has {width}. {_PIPELINE_HINT}"
        )
    if as_it_stands:
        return np.asarray(coder.filled(X, what, []))
    table = Table.from_frame(X.set_axis(own_names(estimator), axis=1), what)
    return np.asarray(coder.apply(table, [], doubts, estimator.allow_unseen))


def recoded(estimator: Estimator, coder: Coder) -> Estimator:
    """The same fit, for tables with the columns of another coder of the same terms."""
    other = object.__new__(type(estimator))
    vars(other).update(
        vars(estimator),
        _coder=coder,
        _columns=coder.names,
        feature_names_in_=np.array(coder.names, object),
        n_features_in_=len(coder.names),
        missing="error" if coder.fills is None else "impute",
    )
    return other


def own_names(estimator: Any) -> list[str]:
    """The names of the columns of X, before coding."""
    unnamed = map("x{}".format, range(estimator.n_features_in_))
    return [str(name) for name in estimator._columns or unnamed]


def _by_name(what: str, X: Any, names: list[Any] | None) -> Any:
    """The source's columns of X, in the source's order, if both have names."""
    if names is None or not hasattr(X, "columns") or list(X.columns) == names:
        return X
    present = set(X.columns)
    missing = [name for name in names if name not in present]
    if missing:
        raise InputError(f"{what} lacks the source's column {listing(missing)}")
    return X[names]


def _holds_numbers(X: Any) -> bool:
    """Whether X is an array, or a frame whose every cell converts to a number."""

    def converts(column: "pd.Series[Any]") -> bool:
        if column.dtype.kind in "iufc":
            return True
        if column.dtype.kind in "mM":
            return False
        parts = column.iloc[:100], column  # text shows at once
        return all(pd.to_numeric(p.astype(object), errors="coerce").notna().all() for p in parts)

    return not isinstance(X, pd.DataFrame) or all(converts(column) for _, column in X.items())


def _numbered_categories(X: Any) -> list[str]:
    types = X.dtypes.items() if isinstance(X, pd.DataFrame) else ()
    names = [n for n, t in types if isinstance(t, pd.CategoricalDtype) and len(t.categories) > 2]
    if not names:
        return []
    return [
        f"a frame of numbers alone is used as it stands, so the categories of {listing(names)} "
        "get one slope. For levels, name them: column.cat.rename_categories('code {}'.format)"
    ]
