"""What `--interval` adds to a command's output: two columns, and notes on them."""

import warnings
from typing import Any

import numpy as np

from aiwma.arrays import Array
from aiwma.diagnostics.intervals import IntervalWarning, check_coverage
from aiwma.errors import InputError, count, listing
from aiwma.estimator.base import ShiftEstimator
from aiwma.tabular.table import Table


class IntervalColumns:
    """Made before the fit, so that a bad option costs no time. Without a coverage, adds nothing."""

    def __init__(self, coverage: float | None, target: Table, prediction: str) -> None:
        self.coverage, self.names = coverage, ["lower", "upper"]
        if coverage is None:
            return
        check_coverage(coverage)
        if prediction.casefold() in self.names or any(map(target.find, self.names)):
            self.names = [f"{prediction}_{name}" for name in self.names]
        if taken := [name for name in self.names if target.find(name)]:
            raise InputError(
                f"{target.name} already has a column {listing(taken)}: name the new ones with "
                "--prediction-column"
            )

    def of(
        self, model: ShiftEstimator, X: Any, kept: Array, y: Array
    ) -> tuple[dict[str, Array], list[str]]:
        """The columns for all the target's rows, and notes.

        X and y are those of the `kept` rows, with NaN for an unknown response.
        """
        if self.coverage is None:
            return {}, []
        with warnings.catch_warnings(record=True, action="ignore") as caught:
            warnings.simplefilter("always", IntervalWarning)  # `predict` has raised the others
            ends = model.predict_interval(X, self.coverage)
        lower, upper = self.names
        note = f"{lower!r} and {upper!r} bound a {100 * self.coverage:.10g}% prediction interval"
        if known := int(np.isfinite(y).sum()):
            inside = int(((ends[:, 0] <= y) & (y <= ends[:, 1])).sum())
            note += f", which holds the response in {inside:,} of {count(known, 'target row')}"
        columns = np.full((2, len(kept)), np.nan)
        columns[:, kept] = ends.T
        return dict(zip(self.names, columns, strict=True)), [
            note,
            *(str(w.message) for w in caught),
        ]
