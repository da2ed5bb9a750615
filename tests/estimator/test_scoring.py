"""The scorer for the target, in real searches on synthetic data."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from aiwma import AIWMARegressor, target_scorer

pytestmark = pytest.mark.filterwarnings("error")


def synthetic(n):
    """y = a² + noise, with a from N(0, 1) to N(0.7, 1). In the target, E y² = 3 + 6m² + m⁴ + 1."""
    rng = np.random.default_rng(0)
    X, target = (
        pd.DataFrame(rng.normal([mean, 50], [1, 10], (rows, 2)), columns=["a", "b"])
        for mean, rows in ((0, n), (0.7, n - 1))
    )
    return X, X["a"] ** 2 + rng.normal(size=n), target


def test_the_mean_score_is_minus_the_error_in_the_target():
    X, y, target = synthetic(20_000)
    zero, scorer = DummyRegressor(strategy="constant", constant=0), target_scorer(X, target)
    scores = cross_val_score(zero, X, y, scoring=scorer)
    assert scores.mean() == pytest.approx(-(4 + 6 * 0.7**2 + 0.7**4), rel=0.1)
    assert scores.mean() == pytest.approx(scorer(zero.fit(X, y), X, y))
    assert len(pickle.dumps(scorer)) < X.to_numpy().nbytes


def test_a_search_picks_for_the_target_with_or_without_a_pipeline():
    X, y, target = synthetic(1000)
    model, methods = AIWMARegressor(ratio="logistic"), ["ols", "iwls"]
    scoring = {"source": "r2", "target": target_scorer(X, target[["b", "a"]])}
    scoring = pickle.loads(pickle.dumps(scoring))  # as for a worker

    def search(estimator, parameter):
        grid = GridSearchCV(estimator, {parameter: methods}, scoring=scoring, refit="target", cv=3)
        return grid.fit(X, y, X_target=target)

    plain = search(model, "method")
    assert plain.best_params_ == {"method": "iwls"}
    assert plain.cv_results_["rank_test_source"].tolist() == [1, 2]
    with sklearn.config_context(enable_metadata_routing=True):
        steps = [("scale", StandardScaler()), ("aiwma", model)]
        piped = search(Pipeline(steps, transform_input=["X_target"]), "aiwma__method")
        assert piped.score(X, y) == pytest.approx(plain.best_score_, rel=0.2)
    np.testing.assert_allclose(*(s.cv_results_["mean_test_target"] for s in (plain, piped)))


def test_arrays_lists_and_a_column_of_responses_give_the_same_score():
    X, y, target = synthetic(100)
    model = DummyRegressor().fit(X.to_numpy(), y)
    scorer = target_scorer(X.to_numpy().tolist(), target.to_numpy())
    expected = target_scorer(X, target)(model, X, y)
    assert scorer(model, X.to_numpy(), y.to_frame()) == pytest.approx(expected)


def test_text_and_gaps_are_weighted_by_their_shares_in_the_target():
    X = pd.DataFrame({"kind": ["p"] * 1600 + ["q"] * 400, "size": [1, np.nan] * 1000})
    target = pd.DataFrame({"kind": ["p"] * 400 + ["q"] * 1600, "size": [1, 1, 1, np.nan] * 500})
    zero = DummyRegressor(strategy="constant", constant=0).fit(X, np.zeros(2000))
    scorer = target_scorer(X, target)
    assert scorer(zero, X, X["kind"] == "q") == pytest.approx(-0.8, abs=0.01)
    assert scorer(zero, X, X["size"].isna()) == pytest.approx(-0.25, abs=0.01)


def test_an_unusable_target_is_named():
    X, _, target = synthetic(100)
    with pytest.raises(ValueError, match="X_target lacks the source's column 'b'"):
        target_scorer(X, target[["a"]])
    with pytest.raises(ValueError, match="X_target is None"):
        target_scorer(X, None)
