"""A scikit-learn scorer that judges a model by its error in the target. Not in the paper."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import is_classifier

from aiwma import plugins
from aiwma.arrays import Array, log_sum_exp
from aiwma.diagnostics.target_error import LOG_LOSS, SQUARED_ERROR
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
        return -float(np.mean(ratio * _losses(estimator, X, np.asarray(y).reshape(len(ratio)))))

    def __repr__(self) -> str:
        return "target_scorer(...)"


def target_scorer(X: Any, X_target: Any) -> TargetScorer:
    """A `scoring` for `GridSearchCV` and its kin: minus the target's mean squared error.

    A classifier is scored by its log loss.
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


def _losses(estimator: Any, X: Any, y: Array) -> Array:
    if not is_classifier(estimator):
        return SQUARED_ERROR.of(y.astype(float), plugins.predictions(estimator, X))
    of_own_class = np.vecdot(estimator.predict_proba(X), y[:, None] == estimator.classes_)
    return LOG_LOSS.of(np.ones(len(y)), of_own_class)


def _log_ratio(problem: Problem) -> LogisticRatio:
    return fit_ratio(problem.X, problem.X_target, problem.rng())
