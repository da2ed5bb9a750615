"""Two methods: one reuses the fitted candidates, and one brings its own regressor."""

import numpy as np
from sklearn.linear_model import HuberRegressor

from aiwma import Problem


def equal_weights(problem: Problem) -> object:
    """The plain mean of the candidates."""
    count = len(problem.exponents)
    return problem.average(np.full(count, 1 / count))


def huber(problem: Problem) -> object:
    """A robust fit, weighted by the square root of the density ratio."""
    return HuberRegressor().fit(problem.X, problem.y, sample_weight=problem.density_ratio**0.5)
