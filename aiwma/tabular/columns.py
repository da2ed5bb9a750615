"""A typed column: its kind, and its values as numbers and as text."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from aiwma.arrays import Array
from aiwma.tabular.values import Cells

if TYPE_CHECKING:
    import pandas as pd

Column = Any  # a pyarrow array of any type, with nulls

_KINDS = {
    "number": (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal),
    "boolean": (pa.types.is_boolean,),
    "category": (pa.types.is_dictionary,),
    "date": (pa.types.is_date, pa.types.is_timestamp),
    "duration": (pa.types.is_duration,),
}
_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def kind_of(column: Column) -> str:
    fitting = (kind for kind, tests in _KINDS.items() if any(test(column.type) for test in tests))
    return next(fitting, "text")


def as_numbers(column: Column) -> Array:
    """The finite values of any column but text and categories, else NaN."""
    if kind_of(column) == "date":
        return np.full(len(column), np.nan)
    if kind_of(column) == "duration":
        return as_numbers(column.cast(pa.int64())) / _PER_SECOND[column.type.unit]
    values = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(values), values, np.nan)


def as_text(column: Column) -> Cells:
    if kind_of(column) == "category":
        return as_text(column.dictionary).take(column.indices).fill_null("")
    if kind_of(column) == "duration":
        column = pa.array(as_numbers(column), from_pandas=True)
    try:
        return column.cast(pa.string()).fill_null("")
    except pa.ArrowException:  # lists, structures and raw bytes
        return _spelled(column.to_pylist())


def from_series(series: "pd.Series[Any]") -> Column:
    try:
        column = pa.array(series, from_pandas=True)
    except (pa.ArrowException, TypeError, OverflowError):  # mixed objects, or sparse storage
        column = None
    # Arrow keeps a period as a count, and a bin of `pd.cut` as its two ends.
    stored = None if column is None else getattr(column.type, "value_type", column.type)
    if stored is None or isinstance(stored, pa.ExtensionType):
        column = _spelled(series.astype(object).where(series.notna(), None).tolist())
        column = column.dictionary_encode() if series.dtype == "category" else column
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def _spelled(values: list[object]) -> Cells:
    return pa.array(["" if value is None else str(value) for value in values], pa.string())
