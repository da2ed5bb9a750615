"""Leaving one row out of a wide synthetic table, against refitting."""

import numpy as np
import pytest

from aiwma import AIWMARegressor
from aiwma.diagnostics.held_out import by_folds, by_leverages
from aiwma.methods.competitors import iwls

pytestmark = pytest.mark.filterwarnings("ignore")  # wide samples barely overlap


def table(n, d):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, d))
    return X, X.sum(axis=1) + rng.normal(size=n)


def test_the_closed_form_equals_refitting_without_each_row():
    X, y = table(25, 4)
    log_ratio, exponents = X[:, 0], np.array([0, 0.5, 1])
    weights = np.array([[0.2, 0, 0.8], [1, 0, 0]])
    H, refitted = np.c_[np.ones(25), X], np.empty((3, 25))
    for m, i in np.ndindex(refitted.shape):
        root = np.exp(exponents[m] * log_ratio / 2) * (np.arange(25) != i)
        refitted[m, i] = H[i] @ np.linalg.lstsq(H * root[:, None], y * root)[0]
    predicted = by_leverages(weights, (X, y, X, log_ratio), exponents)
    np.testing.assert_allclose(predicted, weights @ refitted, atol=1e-10)


def test_a_subsample_without_a_positive_ratio_is_weighted_equally():
    X, y = table(25, 4)
    zero, one = ((X, y, X, np.full(25, log_ratio)) for log_ratio in (-np.inf, 0.0))
    weights, exponents = np.array([[0, 1]]), np.array([0, 1])
    np.testing.assert_allclose(*(by_leverages(weights, s, exponents) for s in (zero, one)))
    np.testing.assert_allclose(*(by_folds([iwls], s, exponents, 0) for s in (zero, one)))


def test_the_estimated_error_of_a_wide_fit_is_that_of_all_its_rows():
    # On 160 rows OLS has the expected error 1 + 101/58, and on four fifths of them 1 + 101/26.
    X, y = table(160, 100)
    model = AIWMARegressor().fit(X, y, density_ratio=np.ones(160))
    assert model.diagnose().target_error == pytest.approx(2.74, rel=0.3)
    assert "leave-one-out cross-validation" in model.summary()


@pytest.mark.parametrize(
    ("d", "method", "lone_row"),
    [(99, "aiwma_log_n", False), (100, "aiwma_clip", False), (100, "aiwma_log_n", True)],
)
def test_other_fits_are_repeated_on_five_folds(d, method, lone_row):
    X, y = table(160, d)
    if lone_row:
        X[:, 0] = np.arange(160) == 7
    model = AIWMARegressor(method).fit(X, y, density_ratio=np.exp(X[:, 1] / 4))
    assert "5-fold cross-validation" in model.summary()
    assert np.isfinite(model.diagnose().target_error)
