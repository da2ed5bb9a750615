"""Use a few labelled target rows: move the source to their level, then add them. Not in the paper.

Shapes: n source rows, k labelled target rows.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from aiwma import plugins
from aiwma.arrays import Array
from aiwma.diagnostics.numbers import Diagnostics, subsample
from aiwma.diagnostics.target_error import TargetError
from aiwma.errors import InputError
from aiwma.estimator import ranges, validation
from aiwma.problem import Problem


@dataclass(frozen=True)
class Labels:
    """What the labelled rows did to a fit."""

    offset: float
    residuals: Array  # (k,), of the fit without them, less the offset
    appended: bool  # then they are the last rows of the source


def checked(y_target: Any, target: Array | None, y: Array, notes: list[str]) -> Array | None:
    """One number for each target row, NaN where it has no label. None if no row has one."""
    if y_target is None:
        return None
    if target is None:
        raise InputError("y_target needs X_target, the rows that it labels")
    if np.shape(y_target) not in ((len(target),), (len(target), 1)):
        raise InputError(
            f"y_target must have one value for each of the {len(target)} target rows, with NaN "
            f"where there is no label, not the shape {np.shape(y_target)}"
        )
    try:
        values = pd.DataFrame(y_target).astype("Float64").to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"y_target must hold numbers or NaN: {error}") from None
    known = ~np.isnan(values[:, 0])
    if not known.any():
        notes.append("y_target holds no label, so this fit uses the source's response alone")
        return None
    validation.require_finite("y_target", np.where(known[:, None], values, 0), None)
    usual = ranges.usual_ranges(y[:, None], values[known])
    rows = validation.row_labels(y_target)
    rows = pd.RangeIndex(len(values)) if rows is None else rows
    notes += ranges.far_out("the target's labels", values[known], usual, ["y_target"], rows[known])
    return np.asarray(values[:, 0])


def shrunk_mean(values: Array) -> float:
    """m max(0, 1 − s²/(k m²)), which is zero if the mean m is within a standard error of zero.

    One value has no standard error, and so gives zero too.
    """
    if len(values) < 2:
        return 0.0
    mean, variance = values.mean(), values.var(ddof=1) / len(values)
    return float(mean - variance / mean) if mean**2 > variance else 0.0


def absorb(
    problem: Problem, model: plugins.Predictor, y_target: Array, ratio: Callable[..., Array] | None
) -> tuple[Problem, Labels]:
    """The problem to fit again, given the `model` that was fitted without the labels.

    `ratio(X)` estimates the log ratio of a new source. A supplied ratio has no values at the
    labelled rows, so with None they only set the offset.
    """
    known = ~np.isnan(y_target)
    rows, labels = problem.X_target[known], y_target[known]
    residuals = labels - plugins.predictions(model, rows)
    offset = shrunk_mean(residuals)
    X, y, log_ratio = problem.X, problem.y + offset, problem.log_ratio
    if ratio is not None:
        X, y = np.vstack([X, rows]), np.append(y, labels)
        log_ratio = ratio(X)
    moved = Problem(X, y, problem.X_target, log_ratio, problem.exponents, problem._seed)
    return moved, Labels(offset, residuals - offset, appended=ratio is not None)


class LabelledDiagnostics(Diagnostics):
    """Held-out errors are stretched as far as the labelled rows show them to be too small.

    The moved source cannot show the offset's own error, nor any change but one of level.
    """

    def __init__(self, labels: Labels, problem: Problem, *arguments: Any) -> None:
        super().__init__(problem, *arguments)
        self._labels, self._rows = labels, subsample(problem)[0]
        use = "among the source's" if labels.appended else "for the offset"
        self.facts = (
            (f"labelled target rows, {use}", f"{len(labels.residuals):,}"),
            ("offset added to the source's response", f"{labels.offset:+z.4g}"),
        )

    @cached_property
    def _squares(self) -> Array:
        """The labelled rows' squared errors (k,), each from a fit that did not see the row."""
        errors, k = self._labels.residuals.copy(), len(self._labels.residuals)
        if self._labels.appended:
            place = self._rows - (self.n_source - k)
            errors[place[place >= 0]] = (self._sample[1] - self._held_out[0])[place >= 0]
        # The offset did see them: it takes 1/k of their variance, and adds as much at a new row.
        return np.asarray(errors**2 * ((k + 1) / (k - 1) if self._labels.offset else 1))

    @cached_property
    def _stretch(self) -> float:
        estimate = super().target_error(supplied=not self._labels.appended).estimates[0]
        if not estimate > 0:
            return 1.0
        return 1 + max(0.0, shrunk_mean(self._squares / estimate - 1))

    def target_error(self, supplied: bool = False) -> TargetError:
        error = super().target_error(supplied)
        spread = self._stretch * error.standard_errors
        if self._stretch > 1:  # then the level rests on the labels
            level = self._squares.mean()
            own = level * (self._squares / level).std(ddof=1) / np.sqrt(len(self._squares))
            spread[:2] = np.maximum(spread[:2], own)
        return replace(error, estimates=self._stretch * error.estimates, standard_errors=spread)

    def _residuals(self) -> Array:
        return np.asarray(super()._residuals() * np.sqrt(self._stretch))
