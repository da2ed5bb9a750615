"""The summary and the figure, on synthetic data with known answers."""

import io
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

from aiwma import AIWMARegressor
from aiwma.diagnostics.numbers import share_far_from_source

# A warning that no test expects is a false alarm. Matplotlib 3.9 trips one in its own parser.
pytestmark = pytest.mark.filterwarnings("error", "ignore:.*deprecated - use:DeprecationWarning")


def line(summary, name):
    return re.search(rf"^  {re.escape(name)}  +(.*)$", summary, re.MULTILINE)[1].split()


@pytest.fixture
def by_hand():
    """The source has mean 1 and standard deviation 1; weighted, it has the target's mean of 1.5."""
    name = r"$\price_ in $"
    X, target = pd.DataFrame({name: [0, 0, 1, 2, 2]}), pd.DataFrame({name: [0, 1, 2, 2, 2, 2]})
    model = AIWMARegressor(method="iwls", exponents=[0, 0.5, 1])
    return name, model.fit(X, [0, 1, 0, 4, 5], X_target=target, density_ratio=[1, 0, 1, 2, 2])


def test_the_summary_of_a_case_worked_by_hand(by_hand):
    name, model = by_hand
    summary = model.summary()
    assert line(summary, "effective sample size") == ["3.6"]  # 6² / 10
    assert line(summary, "largest ratio (mean 1)") == ["1.67"]  # 2 / 1.2
    assert line(summary, name) == ["+0.50", "+0.00"]
    assert [line(summary, e) for e in ("0", "0.5", "1")] == [["0.000"], ["0.000"], ["1.000"]]
    assert "assumes that y depends on x in the same way" in summary
    assert "It is rough" in summary


def test_the_figure_shows_the_same_and_takes_names_literally(by_hand):
    name, model = by_hand
    figure = model.plot_diagnostics()
    figure.savefig(io.BytesIO(), dpi=20)  # as mathematics, the name would not parse
    panels = {axes.get_label(): axes for axes in figure.axes}
    assert panels["weights"].lines[0].get_ydata().tolist() == [0, 0, 1]
    assert panels["ratio"].get_title() == "Effective sample size 4 of 5\nLargest ratio 1.7"
    assert [label.get_text() for label in panels["balance"].get_yticklabels()] == [name]
    points = [points.get_xdata()[0] for points in panels["balance"].lines[1:]]
    assert points == pytest.approx([0.5, 0])


def test_the_estimated_target_errors_are_the_true_ones():
    # y = x² + noise of variance 1, x from N(0, 1) to N(1, 1/4). The target's best line misses by
    # 2σ⁴ = 1/8; the source's is the constant 1, which misses by E(x² − 1)² = 19/16.
    rng = np.random.default_rng(0)
    X, target = rng.normal(size=(60_000, 1)), rng.normal(1, 0.5, (60_000, 1))
    x = X[:, 0]
    ratio = np.exp(x**2 / 2 - 2 * (x - 1) ** 2)
    model = AIWMARegressor().fit(X, x**2 + rng.normal(size=len(x)), target, ratio)
    summary = model.summary()
    assert float(line(summary, "AIWMA-log n")[0]) == pytest.approx(1 + 1 / 8, rel=0.05)
    assert float(line(summary, "OLS")[0]) == pytest.approx(1 + 19 / 16, rel=0.05)
    assert "random 20,000 source rows" in " ".join(summary.split())
    assert len(pickle.dumps(model)) < model.density_ratio_.nbytes + 4.1 * 8 * 20_000


def test_the_estimate_uses_held_out_rows():
    def memorise(problem):
        known = dict(zip(problem.X[:, 0], problem.y, strict=True))
        return lambda X: [known.get(x, 0) for x in X[:, 0]]

    X = np.arange(20.0)[:, None]
    model = AIWMARegressor(memorise).fit(X, np.full(20, 3), density_ratio=np.ones(20))
    X[:] = 0  # the model has its own copy
    assert line(model.summary(), "memorise") == ["9"]


@pytest.mark.parametrize("d", [1, 6])
def test_the_overlap_rule_agrees_with_a_tree_search(d):
    rng = np.random.default_rng(0)
    Z, target = rng.normal(size=(400, d)), rng.normal(1, 2, (300, d))
    tree = KDTree(Z)
    near = max(0.5, np.quantile(tree.query(Z, k=2)[0][:, 1], 0.9))
    assert share_far_from_source(Z, target) == (tree.query(target)[0] > near).mean() > 0
