"""Ridge and boosting, which ignore the shift."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from aiwma import AIWMARegressor
from aiwma.methods.baselines import PENALTIES, boosting, ridge
from aiwma.problem import Problem

rng = np.random.default_rng(0)
X, TARGET = rng.normal(size=(100, 4)), rng.normal(0.3, 1, (200, 4))
y = X[:, 0] + rng.normal(size=100)


def problem(X, y):
    return Problem(X, y, X, np.zeros(len(X)), np.array([0, 1]))


def test_ridge_takes_the_penalty_of_least_leave_one_out_error():
    n, unit = 25, np.array([1e4, 1e-4, -3, 1])
    H = np.c_[np.ones(n), (X[:n] - X[:n].mean(axis=0)) / X[:n].std(axis=0)]

    def solve(rows, penalty):
        gram = H[rows].T @ H[rows] + n * penalty * np.diag([0, 1, 1, 1, 1])
        return np.linalg.solve(gram, H[rows].T @ y[:n][rows])

    def error(penalty):
        return sum((y[i] - H[i] @ solve(np.arange(n) != i, penalty)) ** 2 for i in range(n))

    best = min(PENALTIES, key=error)
    assert PENALTIES[0] < best < PENALTIES[-1]
    moved = X[:n] * unit + 7
    assert_allclose(ridge(problem(moved, y[:n])).predict(moved), H @ solve(slice(n), best))


def test_boosting_finds_a_step_among_a_hundred_rows():
    fit = boosting(problem(X, 1.0 * (X[:, 1] > 1)))
    assert_allclose(fit.predict(np.array([[0, 0, 0, 0], [0, 1.5, 0, 0]])), [0, 1], atol=0.01)


@pytest.mark.parametrize("method", [ridge, boosting])
def test_a_constant_column_changes_nothing(method):
    wider = np.c_[X, np.ones(len(X))]
    assert_allclose(method(problem(wider, y)).predict(wider), method(problem(X, y)).predict(X))


@pytest.mark.parametrize("method", ["ridge", "boosting"])
def test_the_regressor_runs_a_baseline_whatever_the_ratio(method):
    model, other = (
        AIWMARegressor(method).fit(X, y, TARGET, np.exp(tilt * X[:, 0])) for tilt in (0.3, 0)
    )
    assert model.weights_ is None
    assert "not the paper's" in model.summary()
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict(TARGET), other.predict(TARGET))
