"""The columns that `fit` and `predict` add to the target: a number, or a class and its chances."""

from typing import Any

import numpy as np
from sklearn.base import is_classifier

from aiwma.arrays import Array
from aiwma.errors import InputError
from aiwma.tabular.table import Table
from aiwma.tabular.writing import check_new_column


def refuse_interval(classifying: bool, coverage: float | None) -> None:
    if classifying and coverage is not None:
        raise InputError("--interval is for a numeric response: a class comes with probabilities")


def predicted_columns(
    model: Any, X: Any, kept: Array, target: Table, name: str
) -> tuple[Array, dict[str, Array]]:
    """The prediction and any further columns, from the `kept` rows X. Other rows get NaN."""

    def spread(values: Array) -> Array:
        column = np.full(len(kept), np.nan, float if values.dtype.kind == "f" else object)
        column[kept] = values
        return column

    if not is_classifier(model):
        return spread(model.predict(X)), {}
    titles = [f"probability_{label}" for label in model.classes_]
    if name in titles or any(map(target.find, titles)):
        titles = [f"{name}_{title}" for title in titles]
    for title in titles:
        check_new_column(target, title)
    chances = map(spread, model.predict_proba(X).T)
    return spread(model.predict(X)), dict(zip(titles, chances, strict=True))
