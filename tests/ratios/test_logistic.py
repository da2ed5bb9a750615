"""The logistic ratio, on synthetic samples whose true ratio is known."""

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from aiwma.ratios import logistic as module
from aiwma.ratios.logistic import fit_ratio, logistic


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("n_target", [2_000, 30_000])
def test_recovers_the_ratio_of_shifted_normals(rng, n_target):
    shift = np.array([0.8, -0.4, 0])
    X, target = rng.normal(size=(25_000, 3)), rng.normal(shift, 1, (n_target, 3))
    truth = X @ shift - shift @ shift / 2
    assert np.sqrt(np.mean((logistic(X, target, rng) - truth) ** 2)) < 0.08


def test_recovers_the_ratio_of_level_shares(rng):
    shares = np.array([[0.4, 0.3, 0.2, 0.1], [0.1, 0.2, 0.3, 0.4]])
    source, target = (rng.choice(4, 10_000, p=p) for p in shares)
    ratio = np.exp(logistic(np.eye(4)[source], np.eye(4)[target], rng))
    np.testing.assert_allclose(ratio, (shares[1] / shares[0])[source], rtol=0.1)


@pytest.mark.parametrize("d", [5, 150])  # the wider one keeps a Hessian for several steps
def test_agrees_with_scikit_learn_at_one_penalty(rng, monkeypatch, d):
    monkeypatch.setattr(module, "PENALTIES", [4.0])
    X, target = (1.0 * (rng.random((n, d)) < p) for n, p in ((200, 0.3), (100, 0.5)))
    peer = LogisticRegression(C=1 / 4, tol=1e-12, solver="newton-cholesky")
    peer.fit(np.vstack([X, target]), np.arange(300) >= 200)
    expected = peer.decision_function(X) + np.log(2)
    np.testing.assert_allclose(logistic(X, target, rng), expected, atol=1e-7)


def test_many_columns_without_a_shift_leave_the_ratio_near_one(rng):
    X, target = rng.normal(size=(2, 150, 100))
    assert logistic(X, target, rng).std() < 0.3


def test_one_far_target_row_does_not_flatten_the_ratio(rng):
    X, target = rng.normal(size=(1000, 1)), rng.normal(1, 1, (1000, 1))
    target[0] = -1e9
    assert np.polyfit(X[:, 0], logistic(X, target, rng), 1)[0] == pytest.approx(1, abs=0.2)


def test_constant_columns_give_the_ratio_one(rng):
    np.testing.assert_allclose(logistic(np.ones((30, 2)), np.zeros((9, 2)), rng), 0, atol=1e-12)


def test_the_fitted_ratio_holds_at_new_rows(rng):
    shift = np.array([0.8, 0, -0.4])
    X, target, new = (rng.normal(mean, [1, 0, 1], (10_000, 3)) for mean in (0, shift, shift))
    truth = new @ shift - shift @ shift / 2
    assert np.sqrt(np.mean((fit_ratio(X, target, rng)(new) - truth) ** 2)) < 0.08
