"""What `fit` and `predict` add to the target: a number and its interval, or a class and chances."""

import argparse
import warnings
from typing import Any

import numpy as np

from aiwma.arrays import Array
from aiwma.diagnostics.intervals import IntervalWarning, check_coverage
from aiwma.errors import InputError, count, listing
from aiwma.tabular.table import Table
from aiwma.tabular.writing import write_predictions


class Predictions:
    """Made before the fit, so that a bad option costs no time. A regression has no `classes`."""

    def __init__(self, args: argparse.Namespace, target: Table, classes: Array | None) -> None:
        self.args, self.target, self.classifying = args, target, classes is not None
        name, more = args.prediction_column, list[str]()
        if classes is not None:
            if args.interval is not None:
                raise InputError("--interval is for a numeric response: a class has probabilities")
            more = [f"probability_{label}" for label in classes]
        elif args.interval is not None:
            check_coverage(args.interval)
            more = ["lower", "upper"]
        if name.casefold() in map(str.casefold, more) or any(map(target.find, more)):
            more = [f"{name}_{title}" for title in more]
        self.names = [name, *more]
        if taken := [title for title in self.names if target.find(title)]:
            raise InputError(
                f"{target.name} already has a column {listing(taken)}: choose another name with "
                "--prediction-column"
            )
        self.columns: list[Array] = []
        self.notes: list[str] = []

    def compute(self, model: Any, X: Any, y: Array | None = None) -> Array:
        """Predict the rows X, and return the mean of y: a number, or the second class's chance.

        A response y that the fit has not seen, with NaN where it is unknown, checks the intervals.
        """
        self.columns = [model.predict(X)]
        if self.classifying:
            self.columns += list(model.predict_proba(X).T)
        mean = self.columns[-1]
        if self.args.interval is not None:
            self.columns += self._interval(model, X, y)
        return mean

    def _interval(self, model: Any, X: Any, y: Array | None) -> list[Array]:
        with warnings.catch_warnings(record=True, action="ignore") as caught:
            warnings.simplefilter("always", IntervalWarning)  # `predict` has raised the others
            lower, upper = model.predict_interval(X, self.args.interval).T
        (_, low, high), percent = self.names, 100 * self.args.interval
        note = f"{low!r} and {high!r} bound the {percent:.10g}% prediction interval"
        if y is not None and (known := np.isfinite(y).sum()):
            inside = ((lower <= y) & (y <= upper)).sum()
            note += f", which holds the response in {inside:,} of {count(known, 'target row')}"
        self.notes = [note, *(str(warning.message) for warning in caught)]
        return [lower, upper]

    def write(self, kept: Array) -> list[str]:
        """Write the target, with gaps beside the rows that were not `kept`. Returns warnings."""
        new = {}
        for name, values in zip(self.names, self.columns, strict=True):
            new[name] = np.full(len(kept), np.nan, float if values.dtype.kind == "f" else object)
            new[name][kept] = values
        return write_predictions(self.args.out, self.target, new, self.args.guard_formulas)
