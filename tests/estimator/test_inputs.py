"""Frames with text, gaps and sparse input in the estimator. All the data are synthetic."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from aiwma import AIWMARegressor
from aiwma.cli import main

pytestmark = pytest.mark.filterwarnings("error")

CASES = Path(__file__).parents[1] / "cases"
S, T = (pd.read_csv(CASES / "incomes" / f"{role}.csv") for role in ("source", "target"))
y = S.pop("y")
del T["y"]


def predict(source, target, **parameters):
    return AIWMARegressor(**parameters).fit(source, y, X_target=target).predict(target)


def with_gaps(frame, *names):
    return frame.assign(**{n: frame[n].mask(frame.index % 7 == i) for i, n in enumerate(names)})


@pytest.mark.parametrize(
    ("source", "target", "missing"),
    [
        (S, T, "error"),
        (S.astype({"region": "category"}), T.astype({"owner": int}), "error"),
        (S.iloc[:, 1:], T.assign(owner=T["owner"].map({True: "Y", False: "N"})), "error"),
        (with_gaps(S, "region", "owner"), with_gaps(T, "region"), "error"),
        (with_gaps(S, "rate", "region"), with_gaps(T, "rate", "size", "owner"), "impute"),
        (with_gaps(S.iloc[:, 1:], "rate"), with_gaps(T, "size", "owner"), "impute"),
    ],
)
def test_python_and_the_command_agree(tmp_path, monkeypatch, capsys, source, target, missing):
    monkeypatch.chdir(tmp_path)
    source.assign(y=y).to_csv("s.csv", index=False)
    target.to_csv("t.csv", index=False)
    main(["fit", "s.csv", "t.csv", "--response=y", f"--missing={missing.replace('error', 'drop')}"])
    written = pd.read_csv(io.StringIO(capsys.readouterr().out))["prediction"]
    assert written.notna().all()
    assert_allclose(predict(source, target, missing=missing), written, rtol=1e-7)


def test_text_is_the_fit_to_its_indicators():
    model = AIWMARegressor("ols").fit(S, y, X_target=T)
    H, H_target = (pd.get_dummies(frame, dtype=float).astype(float) for frame in (S, T))
    expected = H_target.to_numpy() @ np.linalg.lstsq(H, y)[0]
    assert_allclose(model.predict(T), expected)
    assert_allclose(model.predict(T.iloc[[3], ::-1]), expected[[3]])
    assert_allclose(model.predict(T.to_numpy()), expected)
    assert list(model.feature_names_in_) == list(S)
    assert len(model.terms_) == len(model.coef_) == 6
    assert sum(term.startswith("region=") for term in model.terms_) == 2


def numbers_of_every_type(frame):
    codes = frame["region"].map({"Süd": 1, "North": 2, "East Side": 5}).astype("category")
    return frame.assign(region=codes).astype({"income": "Int64", "rate": str, "size": object})


def test_a_frame_that_release_1_accepted_keeps_its_columns_and_predictions():
    source, target = numbers_of_every_type(S), numbers_of_every_type(T)
    with pytest.warns(UserWarning, match="categories of 'region' get one slope"):
        model = AIWMARegressor().fit(source, y, X_target=target)
    assert model.terms_ == list(S)
    assert_allclose(
        model.coef_, [-0.0822519807, 0.00971855739, 21.1744327, 2.27961627, 3.55539626], rtol=1e-7
    )
    assert_allclose(model.predict(target)[:3], [34.2747047, 30.0734936, 35.4821737], rtol=1e-7)


def test_new_levels_warn_if_few_and_stop_if_most():
    model = AIWMARegressor().fit(S, y, X_target=T)
    commonest = model.predict(T.assign(region=S["region"].mode()[0]))
    with pytest.warns(UserWarning, match="never has 'West'.* in 1 target row"):
        assert model.predict(T.assign(region=["West", *T["region"][1:]]))[0] == commonest[0]
    with pytest.raises(ValueError, match=r"column 'region'.*allow_unseen=True"):
        model.predict(T.assign(region="West"))
    with pytest.warns(UserWarning, match="in 40 target rows"):
        assert_allclose(
            model.set_params(allow_unseen=True).predict(T.assign(region="W")), commonest
        )


@pytest.mark.parametrize(
    ("source", "parameters", "message"),
    [
        (S.assign(who=[f"p{i}" for i in S.index]), {}, "column 'who' of X: nearly every row"),
        (with_gaps(S, "rate"), {}, "NaN at position 0 of column 'rate'.*missing='impute'"),
        (S.iloc[:, 1:].assign(rate=np.nan), {"missing": "impute"}, "'rate' has no value"),
        (S, {"missing": "drop"}, "missing must be 'error' or 'impute'"),
        (sparse.csr_array((80, 10**6)), {}, "up to 50,000,000 cells"),
    ],
)
def test_unusable_input_is_named(source, parameters, message):
    with pytest.raises(ValueError, match=message):
        predict(source, T, **parameters)


@pytest.mark.parametrize(
    "packed", [sparse.csr_matrix, sparse.coo_array, lambda A: pd.DataFrame(A).astype("Sparse")]
)
def test_sparse_input_gives_the_dense_fit(packed):
    X, target = (frame.iloc[:, 1:].to_numpy(float) for frame in (S, T))
    assert_allclose(predict(packed(X), packed(target)), predict(X, target))


@pytest.mark.parametrize("youngest", [0, 20])
@pytest.mark.parametrize(("fitted", "later"), [(1, 12), (12, 1)])
def test_ages_in_the_other_unit_are_named(youngest, fitted, later):
    age = np.random.default_rng(0).uniform(youngest, 70, 120)
    source, target = S.assign(age=fitted * age[:80]), T.assign(age=fitted * age[80:])
    model = AIWMARegressor().fit(source, y, X_target=target)
    for rows in (target, target[:1], target.nsmallest(1, "age"), source):
        model.predict(rows)
    with pytest.warns(UserWarning, match="far.*: 'age' is") as caught:
        model.predict(target.assign(age=later * age[80:]))
    assert "far from what the fit saw: 'age' is typically" in str(caught[-1].message)
