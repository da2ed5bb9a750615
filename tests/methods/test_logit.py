"""The logistic methods, against scikit-learn and against the criterion written out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from aiwma import plugins
from aiwma.errors import InputError
from aiwma.methods import logistic
from aiwma.names import CLASSIFIERS
from aiwma.problem import Problem

pytestmark = pytest.mark.filterwarnings("error")
rng = np.random.default_rng(0)
X, T = rng.normal(size=(300, 2)) * [1, 50], rng.normal(0.8, 0.7, size=(200, 2)) * [1, 50]
y = rng.binomial(1, expit(X[:, 0] ** 2 - 1 + X[:, 1] / 50)).astype(float)
PROBLEM = Problem(X, y, T, 0.8 * X[:, 0], np.linspace(0, 1, 5))
Z, Z_target = ((A - X.mean(axis=0)) / X.std(axis=0) for A in (X, T))


def reference(exponent):
    v = PROBLEM.density_ratio**exponent
    v = v / v.mean()
    return LogisticRegression(C=10, solver="newton-cholesky", tol=1e-12).fit(Z, y, v), v


@pytest.mark.parametrize(("method", "exponent"), [("logit", 0), ("logit_weighted", 1)])
def test_the_plain_fits_are_scikit_learns(method, exponent):
    expected = reference(exponent)[0].predict_proba(Z_target)[:, 1]
    assert_allclose(plugins.load_method(method)(PROBLEM).predict(T), expected, atol=1e-7)


@pytest.mark.parametrize(("name", "phi"), [("aiwma_2", 2), ("aiwma_log_n", np.log(200))])
def test_the_weights_minimise_the_criterion_and_average_the_coefficients(name, phi):
    H, H_target = (np.column_stack([np.ones(len(A)), A]) for A in (Z, Z_target))
    theta, L = [], []
    for model, v in map(reference, PROBLEM.exponents):
        theta.append(np.r_[model.intercept_, model.coef_[0]])
        q = expit(H @ theta[-1])
        A = H.T @ np.diag(v * q * (1 - q)) @ H + np.diag([0, 0.1, 0.1])
        L.append(np.linalg.inv(A) @ H.T @ np.diag(v))
    p, p_target = expit(H @ theta[0]), expit(H_target @ theta[0])
    S = H_target.T @ np.diag(p_target * (1 - p_target)) @ H_target / len(T)
    tau = np.array([np.trace(S @ L_m @ np.diag(p * (1 - p)) @ L[-1].T) for L_m in L])
    assert_allclose(logistic.candidates(PROBLEM).tau, tau, rtol=1e-4)

    fit, gaps = plugins.load_method(f"logit_{name}")(PROBLEM), np.array(theta) - theta[-1]
    gradient = 2 * gaps @ S @ gaps.T @ fit.weights + phi * tau
    assert 0 < fit.weights @ PROBLEM.exponents < 1
    assert fit.weights @ gradient == pytest.approx(gradient.min(), rel=1e-3)
    assert_allclose(fit.log_odds(T), H_target @ (fit.weights @ theta), atol=1e-6)


@pytest.mark.parametrize("method", CLASSIFIERS)
@pytest.mark.parametrize("labels", [X[:, 0] > 0, np.ones(300), np.arange(300) == 0])
@pytest.mark.parametrize("log_ratio", [30 * X[:, 0], np.where(X[:, 0] > 0, 0, -np.inf)])
def test_separated_or_lone_classes_and_wild_ratios_give_a_finite_fit(method, labels, log_ratio):
    awkward = [np.column_stack([A, A[:, 0], np.ones(len(A))]) for A in (X, T)]
    problem = Problem(awkward[0], 1.0 * labels, awkward[1], log_ratio, np.linspace(0, 1, 11))
    fit = plugins.load_method(method)(problem)
    assert np.abs(fit.log_odds(awkward[1])).max() < 200
    assert fit.coef[-1] == 0


def test_a_constant_ratio_leaves_all_weight_on_the_unweighted_fit():
    assert logistic.logit_aiwma_2(PROBLEM.replace(log_ratio=np.zeros(300))).weights[0] == 1


def test_another_response_is_refused():
    with pytest.raises(InputError, match="zeros and ones"):
        logistic.logit(Problem(X, y + 1, T, np.zeros(300), np.array([0, 1])))
