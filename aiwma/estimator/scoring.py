"""A scikit-learn scorer that judges a regressor by its error in the target. Not in the paper."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aiwma import plugins
from aiwma.arrays import log_sum_exp
from aiwma.diagnostics.target_error import SQUARED_ERROR
from aiwma.errors import InputError
from aiwma.estimator.regressor import AIWMARegressor
from aiwma.problem import Problem
from aiwma.ratios.logistic import LogisticRatio, fit_ratio


@dataclass(frozen=True, repr=False)
class TargetScorer:
    log_ratio: AIWMARegressor  # it predicts log r, and so reads rows just as the estimator does
    log_mean: float  # of r over the whole source

    def __call__(self, estimator: Any, X: Any, y: ArrayLike) -> float:
        with warnings.catch_warnings(action="ignore"):
            ratio = np.exp(self.log_ratio.predict(X) - self.log_mean)
        truth = np.asarray(y, dtype=float).reshape(len(ratio))
        return -float(np.mean(ratio * SQUARED_ERROR.of(truth, plugins.predictions(estimator, X))))

    def __repr__(self) -> str:
        return "target_scorer(...)"


def target_scorer(X: Any, X_target: Any) -> TargetScorer:
    """A `scoring` for `GridSearchCV` and its kin: minus the target's mean squared error.

    Held-out source rows are weighted by one logistic ratio of `X_target` to `X`, the same for
    every fold and candidate. Give both as the search gets them, before any transformer.
    """
    if X_target is None:
        raise InputError("a scorer for the target needs its rows: X_target is None")
    rows = X.shape[0] if hasattr(X, "shape") else len(X)
    log_ratio = AIWMARegressor(method=_log_ratio, missing="impute", allow_unseen=True)
    with warnings.catch_warnings(action="ignore"):  # doubts on the data are for the fits to raise
        log_ratio.fit(X, np.zeros(rows), X_target, density_ratio=np.ones(rows))
        log_mean = log_sum_exp(log_ratio.predict(X)) - np.log(rows)
    log_ratio._diagnostics = None  # a search copies its scorer to every worker
    return TargetScorer(log_ratio, float(log_mean))


def _log_ratio(problem: Problem) -> LogisticRatio:
    return fit_ratio(problem.X, problem.X_target, problem.rng())
