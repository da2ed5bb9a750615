"""The scikit-learn estimator."""

from aiwma.estimator.regressor import AIWMARegressor

__all__ = ["AIWMARegressor"]  # stored pickles look for it here
