"""Minimise a convex quadratic over the simplex."""

from functools import cache

import numpy as np
from quadprog import solve_qp

from aiwma.arrays import Array

RIDGE = 1e-11  # quadprog needs a positive definite matrix, and ours has rank p at most
SUPPORT = 1e-4  # smaller weights are taken for the ridge's doing


def minimise(quadratic: Array, linear: Array) -> Array:
    """The w ≥ 0 with Σw = 1 that minimises w'Qw + b'w, for Q (..., M, M) and b (..., M)."""
    M = linear.shape[-1]
    Q = quadratic.reshape(-1, M, M)
    b = (linear - linear[..., :1]).reshape(-1, M)  # a constant does not matter on the simplex
    size = np.maximum(np.einsum("kii->ki", Q), np.abs(b)).max(axis=1, keepdims=True)
    size[size == 0] = 1
    Q, b = Q / size[..., None], b / size

    # Nine optima in ten lie on an edge, where a closed form costs a tenth of quadprog.
    w = _best_edge(Q, b)
    gradient = 2 * np.vecdot(Q, w[:, None]) + b
    unsolved = np.vecdot(w, gradient) - gradient.min(axis=1) > 1e-15
    if unsolved.any():
        w[unsolved] = _by_quadprog(Q[unsolved], b[unsolved])
    return w.reshape(linear.shape)


def _best_edge(Q: Array, b: Array) -> Array:
    """The best point on the edges from the best vertex i: (1 − t) e_i + t e_j."""
    k, diagonal = np.arange(len(b)), np.einsum("kii->ki", Q)
    i = (diagonal + b).argmin(axis=1)
    descent = 2 * (Q[k, i, i, None] - Q[k, i]) + b[k, i, None] - b
    curvature = np.maximum(Q[k, i, i, None] - 2 * Q[k, i] + diagonal, 1e-100)
    t = (descent / (2 * curvature)).clip(0, 1)
    j = (t * (descent - t * curvature)).argmax(axis=1)
    w = np.zeros_like(b)
    w[k, j] = t[k, j]
    w[k, i] = 1 - t[k, j]
    return w


def _by_quadprog(Q: Array, b: Array) -> Array:
    """The ridge blurs the weights, so take the exact solution on their support if no worse."""
    M = b.shape[1]
    ridged = zip(2 * Q + RIDGE * np.eye(M), -b, strict=True)
    w = np.array([solve_qp(G, a, *_constraints(M), meq=1)[0] for G, a in ridged]).clip(0)
    w /= w.sum(axis=1, keepdims=True)
    support = w > SUPPORT
    while (exact := _solve_on_support(Q, b, support)).min() < 0:
        wrong = np.flatnonzero(exact.min(axis=1) < 0)
        support[wrong, exact[wrong].argmin(axis=1)] = False
    before, after = (np.vecdot(v, np.vecdot(Q, v[:, None]) + b) for v in (w, exact))
    return np.where((after <= before + 1e-15)[:, None], exact, w)


@cache
def _constraints(M: int) -> tuple[Array, Array]:
    """Σw = 1 and w ≥ 0, as quadprog's C'w ≥ c."""
    return np.column_stack([np.ones(M), np.eye(M)]), np.eye(1, M + 1)[0]


def _solve_on_support(Q: Array, b: Array, support: Array) -> Array:
    """Solve the optimality equations 2Qw + b = μ and Σw = 1 on each support, without a ridge."""
    w = support.astype(float)
    sizes = support.sum(axis=1)
    for size in set(sizes.tolist()) - {1}:
        k = np.flatnonzero(sizes == size)[:, None]
        m = np.nonzero(support[k[:, 0]])[1].reshape(-1, size)
        system, right = np.ones((len(k), size + 1, size + 1)), np.ones((len(k), size + 1))
        system[:, :-1, :-1] = 2 * Q[k[..., None], m[..., None], m[:, None]]
        system[:, -1, -1] = 0
        right[:, :-1] = -b[k, m]
        singular = np.linalg.det(system) == 0
        system[singular], right[singular] = np.eye(size + 1), -1  # negative, so the support shrinks
        w[k, m] = np.linalg.solve(system, right[..., None])[:, :-1, 0]
    return w
