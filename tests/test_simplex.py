"""The simplex solver on problems of wild scales."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from aiwma import simplex

pytestmark = pytest.mark.filterwarnings("error")


def wild_problem(rng, M):
    """Vertices, directions and the linear term each on scales of their own, with some repeats."""
    rank, orders = rng.integers(1, 9), rng.choice([0, 3, 8, 30])

    def scales(*shape):
        return 10.0 ** (rng.uniform(-orders, orders, shape) * rng.integers(2))

    root = rng.normal(size=(M, rank))
    root = root.cumsum(axis=0) if rng.integers(2) else root
    root *= scales(M, 1) * scales(rank) * (rng.random((M, 1)) > 0.05)
    b = rng.normal(size=M) * scales(M) * scales() * (rng.random() > 0.1)
    b = abs(b) if rng.integers(2) else b
    Q = root @ root.T
    if rng.integers(2):  # as cancellation leaves it: neither definite nor quite symmetric
        Q *= 1 + 10.0 ** rng.uniform(-16, -9) * rng.normal(size=(M, M))
    vertices = rng.integers(M, size=M) if rng.integers(2) else np.arange(M)
    unit = 10.0 ** rng.integers(-150, 150)
    return unit * Q[np.ix_(vertices, vertices)], unit * b[vertices]


def stationary_points(Q, b, faces):
    """Solve (Q + Q')w + b = μ and Σw = 1 on each face in exact arithmetic, and keep the w ≥ 0."""
    exact = np.vectorize(Fraction, otypes=[object])
    for face in map(list, faces):
        m, block = len(face), exact(Q[np.ix_(face, face)])
        A = exact(np.ones((m + 1, m + 2)))
        A[:m, :m], A[:m, -1], A[m, m] = block + block.T, -exact(b[face]), 0
        for i in range(m + 1):
            pivot = i + (A[i:, i] != 0).argmax()
            if A[pivot, i] == 0:
                break  # singular, so a smaller face holds as good a point
            row = A[pivot] / A[pivot, i]
            A[pivot] = A[i]
            A -= np.outer(A[:, i], row)
            A[i] = row
        else:
            if min(A[:m, -1]) >= 0:
                yield np.bincount(face, A[:m, -1].astype(float), len(b))


def assert_no_better(Q, b, w, rivals):
    assert w.min() >= 0
    assert w.sum() == pytest.approx(1, abs=1e-12)
    for v in rivals:
        terms = max(u @ abs(Q) @ u + abs(b) @ u for u in (v, w))
        assert (w @ Q @ w + b @ w) - (v @ Q @ v + b @ v) <= 1e-4 * terms


@pytest.mark.parametrize("seed", range(4))
def test_a_small_problem_of_any_scale_has_the_exact_minimum(seed):
    rng = np.random.default_rng(seed)
    for M in [2, 3, 4, 5] * 10:
        Q, b = wild_problem(rng, M)
        faces = [face for size in range(M) for face in combinations(range(M), size + 1)]
        assert_no_better(Q, b, simplex.minimise(Q, b), stationary_points(Q, b, faces))


@pytest.mark.parametrize("seed", range(4))
def test_no_step_towards_a_vertex_improves_a_large_problem_of_any_scale(seed):
    rng = np.random.default_rng(seed)
    for M in rng.integers(6, 30, 60):
        Q, b = wild_problem(rng, M)
        w = simplex.minimise(Q, b)
        towards = np.eye(M) - w
        descent, curvature = -towards @ ((Q + Q.T) @ w + b), np.vecdot(towards @ Q, towards)
        steps = [s / max(2 * c, s) if s > 0 else 0 for s, c in zip(descent, curvature, strict=True)]
        assert_no_better(Q, b, w, w + np.array(steps)[:, None] * towards)


@pytest.mark.parametrize("orders", [6, 20, 100])
def test_independent_errors_get_weights_in_inverse_proportion(orders):
    variances = 10.0 ** np.random.default_rng(0).uniform(-orders, orders, 12)
    w = simplex.minimise(np.diag(variances), np.zeros(12))
    assert_allclose(w, 1 / variances / (1 / variances).sum(), atol=1e-4)


@pytest.mark.parametrize("huge", [1e12, 1e40, 1.7e308])
def test_a_huge_vertex_hides_nothing_and_disturbs_no_other_problem(huge):
    Q, b = np.diag([1.0, 1, 2, 2]), np.array([9.0, 0, 0, 0])
    w = simplex.minimise(np.array([Q, Q * [huge, 1, 1, 1]]), np.array([b, [huge, 0, 0, 0]]))
    assert_allclose(w, [[0, 0.5, 0.25, 0.25]] * 2, atol=1e-4)
    assert_array_equal(w[0], simplex.minimise(Q, b))


def test_a_criterion_that_overflowed_is_refused():
    with pytest.raises(ValueError, match="too large to compute with"):
        simplex.minimise(np.diag([np.inf, 1]), np.zeros(2))
