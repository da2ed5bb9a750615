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

    ridged = zip(2 * Q + RIDGE * np.eye(M), -b, strict=True)
    w = np.array([solve_qp(G, a, *_constraints(M), meq=1)[0] for G, a in ridged]).clip(0)
    w /= w.sum(axis=1, keepdims=True)

    def value(v: Array) -> Array:
        return np.asarray((v * ((Q @ v[..., None])[..., 0] + b)).sum(axis=1))

    exact = _solve_on_support(Q, b, w > SUPPORT)
    better = (exact >= 0).all(axis=1) & (value(exact) <= value(w) + 1e-15)
    return np.where(better[:, None], exact, w).reshape(linear.shape)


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
        system[singular], right[singular] = np.eye(size + 1), -1  # negative, so it is rejected
        w[k, m] = np.linalg.solve(system, right[..., None])[:, :-1, 0]
    return w
