"""The estimator's warnings about doubtful data, all synthetic but for the last test's."""

import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from aiwma import AIWMARegressor
from aiwma.cli import main
from aiwma.estimator import ranges

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*deprecated - use:DeprecationWarning")


def synthetic(seed=0):
    rng = np.random.default_rng(seed)
    X, T = (pd.DataFrame(rng.normal(m, 1, (200, 3)), columns=list("abc")) for m in (0, 0.3))
    return X, X.sum(axis=1) + X["a"] ** 2 + rng.normal(size=200), T


def fitted(X, y, T, density_ratio=None, **parameters):
    """The model, and its warnings a line each."""
    model = AIWMARegressor(**{"ratio": "gaussian"} | parameters)
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.fit(X, y, T, density_ratio)
    return model, "\n".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("code", [999999, -9999999])
@pytest.mark.parametrize("where", ["source", "response", "target"])
def test_one_wild_cell_gives_a_finite_fit_and_is_named(seed, code, where):
    X, y, T = synthetic(seed)
    if where == "response":
        y[7] = code
    else:
        (X if where == "source" else T).loc[7, "b"] = code
    model, said = fitted(X, y, T, ratio="kliep")
    name = "y" if where == "response" else "b"
    assert f"far-out values in the {where}: '{name}' is {code} at row 7, and otherwise" in said
    assert said.count("far-out values in") == 1
    assert np.isfinite(model.coef_).all()
    assert said.splitlines()[0] in model.summary()


@pytest.mark.parametrize(
    ("values", "usual"),
    [
        ([1, 2, 3, 23], [1, 23]),  # a gap of exactly ten ranges
        ([1, 2, 3, 23.1], [1, 3]),
        ([-999, 1, 2, 3, 4, 5, 998, 999], [1, 5]),
        ([1, 2, 3, 4, 999, 99999, 9999999], [1, 4]),
        ([1, 2, 3, *[999] * 50], [1, 3]),
        ([1, 1, 2, 3, 97, 98, 99], [1, 3]),
        ([1, 2, 3, 97, 98, 99, 99], [97, 99]),
        ([*range(300), *range(9000, 9030)], [0, 299]),
        ([*range(30), *range(9000, 9020)], [0, 9019]),  # two groups, neither of them stray
        ([0, 0, 0, 0.01, 0.02, *range(5, 50)], [0, 49]),
        ([0, 1, 999], [0, 999]),
        ([0, 0, 0, 999], [-np.inf, np.inf]),
    ],
)
def test_the_usual_range_leaves_out_the_codes(values, usual):
    column = np.array(values, dtype=float)[:, None]
    assert ranges.usual_ranges(column).ravel().tolist() == usual
    assert ranges.usual_ranges(-column).ravel().tolist() == [-usual[1], -usual[0]]


def test_predict_warns_by_the_usual_values_and_needs_no_diagnostics():
    X, y, T = synthetic()
    X.loc[0, "c"] = 9999  # this must not widen what counts as usual
    model = pickle.loads(pickle.dumps(fitted(X, y, T)[0]))
    model._diagnostics = None
    model.predict(T)
    T.loc[[3, 5], "c"] = 999, -999
    with pytest.warns(UserWarning, match="'c' is -999, 999 at rows 103, 105, and otherwise"):
        model.predict(T.set_axis(T.index + 100))
    with pytest.warns(UserWarning, match="'c' is 999 at positions 0, 1,"):
        model.predict(T.loc[[3, 3]])


def test_the_unstable_warning_gives_tau_and_blames_only_the_pair():
    X, y, T = synthetic()
    X["km"], T["km"] = (1.609344 * X["a"]).round(5), (1.609344 * T["a"]).round(1)
    H, H_target = (np.c_[np.ones(200), A] for A in (X, T))
    tau = ((H_target @ np.linalg.pinv(H)) ** 2).sum() / 200
    found = re.search(r"variance is (\S+) times .* through (.*?)\. ", fitted(X, y, T)[1])
    assert float(found[1]) == pytest.approx(tau, rel=0.005)
    assert set(found[2].split(", ")) == {"'a'", "'km'"}


def test_only_an_inexact_dependence_is_named():
    X, y, T = synthetic()
    for A in (X, T):
        A["copy"], A["sum"], A["unit"] = A["a"], A["a"] + A["b"], 1e6 + 1.8 * A["b"]
        A["yes"], A["no"], A["constant"] = 1.0 * (A["c"] > 0), 1.0 * (A["c"] <= 0), 5.0
    assert fitted(X, y, T)[1] == ""
    rng = np.random.default_rng(1)
    for A in (X, T):
        A["start"] = rng.uniform(1.7e9, 1.8e9, 200)
        A["end"] = A["start"] + rng.uniform(0, 0.1, 200)
    assert "not exactly collinear: 'start', 'end'. " in fitted(X, y, T)[1]


@pytest.mark.parametrize("name", ["y", "density_ratio"])
def test_a_series_in_another_order_is_named_and_used_by_position(name):
    X, y, T = synthetic()
    given = {"y": y, "density_ratio": np.exp(X["a"] / 2)}
    expected, said = fitted(X, T=T, **given)
    assert said == ""
    assert fitted(X, T=T, **given | {name: given[name].set_axis(X.index + 1)})[1] == ""
    model, said = fitted(X, T=T, **given | {name: given[name].set_axis(X.index[::-1])})
    assert said.startswith(f"{name} has the row labels of X in another order")
    assert_array_equal(model.coef_, expected.coef_)


@pytest.mark.parametrize("arrow", [pa.table, pa.record_batch])
def test_an_arrow_table_is_matched_by_name(arrow):
    X, y, T = synthetic()
    shuffled = arrow(T[["c", "a", "b"]].assign(remark="unused"))
    model, said = fitted(arrow(X), pa.array(y), shuffled)
    assert said == ""
    assert_allclose(model.predict(shuffled), fitted(X, y, T)[0].predict(T))


@pytest.mark.parametrize("grid", [np.array([0, 0.25, 1]), np.linspace(0, 0.5, 11)])
def test_a_method_with_its_own_grid_reports_that_grid(grid):
    def own(problem):
        return problem.replace(exponents=grid).average(np.eye(len(grid))[-2])

    model, _ = fitted(*synthetic(), method=own)
    assert_array_equal(model.exponents_, grid)
    assert re.search(rf"^  {grid[-2]:g} +1\.000$", model.summary(), re.MULTILINE)
    assert_array_equal(model.plot_diagnostics().axes[0].lines[0].get_xdata(), grid)


def test_a_released_model_whose_weights_are_on_an_unknown_grid_is_summarised():
    model, _ = fitted(*synthetic())
    del model._usual_ranges
    model.weights_ = np.array([0.5, 0.5])
    assert "No weight on each exponent" in model.summary()
    assert np.isfinite(model.predict(synthetic()[2] * 1e6)).all()


def test_the_command_warns_once_with_the_files_row_numbers(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    X, y, T = synthetic()
    X["price"] = y
    X.loc[0, "a"] = T.loc[0, "a"] = np.nan  # left out, so positions are no longer rows
    X.loc[3, "b"], X.loc[4, "price"], T.loc[5, "c"] = 999, -9999, 9999
    X.to_csv("source.csv", index=False)
    T.to_csv("target.csv", index=False)
    main(["fit", "source.csv", "target.csv", "--response", "price"])
    said = capsys.readouterr().err
    assert said.count("warning: far-out values in the source: 'b' is 999 at row 5,") == 1
    assert said.count("warning: far-out values in the response: 'price' is -9999 at row 6,") == 1
    assert said.count("'c' is 9999 at row 7,") == 1
    assert said.count("warning: the predictions are unstable") == 1


@pytest.mark.parametrize("colour", ["red", "white"])
def test_draws_of_the_wine_data_raise_no_alarm(real_data, colour):
    wine = pd.read_csv(real_data / "tables" / f"winequality-{colour}.csv", sep=";")
    for seed in range(10):
        rows = wine.sample(400, random_state=seed)
        y = rows.pop("quality")
        assert fitted(rows[:200], y[:200], rows[200:])[1] == ""
