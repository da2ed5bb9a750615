"""The diagnostics of a fit, as one record. The summary and the figure are views of it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from aiwma import names
from aiwma.diagnostics.numbers import Diagnostics
from aiwma.errors import listing

APART = 0.25  # source standard deviations
SUPPLIED = "supplied"  # the label of a ratio that the user gave


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """How wrong a fit is likely to be in the target, and how far to trust that.

    Attributes:
        target_error, target_error_se: the estimated error in the target, and its standard error.
        ols_error, ols_error_se: the same for the unweighted fit.
        difference_se: the paired standard error of `target_error - ols_error`.
        error_rows, error_effective_size: the source rows behind these, and their effective number.
        effective_size, largest_ratio: (Σr)² / Σr² and max r, for the ratio that served the fit.
        n_source, n_target: the samples' rows. Without a target, `n_target` is 0.
        balance: for each column, the standardised difference `before` and `after` weighting by the
            fit's ratio, and whether it stays over 0.25 `apart`. Empty without a target.
        warnings: those of `fit`, and one if the estimated error is rough.
    """

    target_error: float
    target_error_se: float
    ols_error: float
    ols_error_se: float
    difference_se: float
    error_rows: int
    error_effective_size: float
    effective_size: float
    largest_ratio: float
    n_source: int
    n_target: int
    balance: pd.DataFrame
    warnings: tuple[str, ...]


def diagnose(d: Diagnostics, ratio: str) -> Diagnosis:
    """`ratio` is the label of the ratio that served the fit."""
    error = d.target_error(supplied=ratio == SUPPLIED)
    (own, baseline, _), ses = error.estimates.tolist(), error.standard_errors.tolist()
    balance = pd.DataFrame(
        {"before": d.before, "after": d.after, "apart": np.abs(d.after) > APART},
        pd.Index(d.columns[: len(d.after)], name="column"),
    )
    return Diagnosis(
        target_error=own,
        target_error_se=ses[0],
        ols_error=baseline,
        ols_error_se=ses[1],
        difference_se=ses[2],
        error_rows=error.rows,
        error_effective_size=error.effective_rows,
        effective_size=d.effective_size,
        largest_ratio=d.largest_ratio,
        n_source=d.n_source,
        n_target=d.n_target,
        balance=balance,
        warnings=(*d.warnings, *error.doubts()),
    )


def advice(diagnosis: Diagnosis, ratio: str) -> str:
    """What to try about the columns that stay apart, if any do."""
    apart = diagnosis.balance.query("apart")["after"].abs().sort_values(ascending=False)
    if apart.empty:
        return ""
    remedy = "Try the logistic ratio, which aims at the target's means."
    if ratio == names.label("logistic"):
        remedy = (
            "The source has few rows like the target's there. Try adding some, or narrowing the "
            "target, or leaving out a column that has no bearing on the response."
        )
    return (
        f"Still over {APART} standard deviations apart after weighting: {listing(apart.index)}. "
        + remedy
    )
