"""KLIEP's optimisation: the likelihood of a mixture's proportions, for several folds at once.

Each fold maximises Σ_j u_j log q_j − c'x over x ≥ 0, where q = A'x and the weights u sum to one.
At the optimum c'x = 1, which is KLIEP's constraint. For any x with c'x = 1, the gradient g of the
first term bounds the distance from the optimum by max(g/c) − 1, so every iterate is certified.
"""

from collections.abc import Iterator

import numpy as np
from quadprog import solve_qp

from aiwma.arrays import Array

MAX_STEPS = 100
NEWCOMERS = 10  # kernels that may join the support in one step


def ascend(A: Array, u: Array, c: Array, start: Array) -> Iterator[tuple[Array, Array, float]]:
    """Yield x (F, L), q (F, n) and the largest gap, before each Newton step.

    A (L, n) is positive with a one in each column; u is (F, n); c and `start` are (F, L).
    """
    # At the optimum g ≤ c, so no q_j lies below `least`. Down there the logarithm is continued as
    # a parabola. The optimum stays where it is, and a full Newton step can do no lasting harm.
    least = np.maximum(u, 1e-7) / c.max(axis=1, keepdims=True)
    root_u = np.sqrt(u)
    fold = np.arange(len(u))[:, None]
    x = start / np.vecdot(c, start)[:, None]
    q = x @ A
    space = np.empty(2 * len(u) * A.size, A.dtype)  # reused, as fresh pages cost a third of a step
    for _ in range(MAX_STEPS):
        knot = np.maximum(q, least)
        gradient = (u / knot * (2 - q / knot)) @ A.T
        excess = gradient / c - 1
        yield x, q, float(excess.max())

        # The optimum is sparse, so work on the support and the most promising other kernels.
        excess[x > 0] = np.inf
        size = min((x > 0).sum(axis=1).max() + NEWCOMERS, (excess > 0).sum(axis=1).max())
        work = np.argsort(-excess, axis=1)[:, :size]
        kernels, scaled = space[: 2 * work.size * A.shape[1]].reshape(2, *work.shape, -1)
        np.take(A, work, axis=0, out=kernels, mode="clip")
        np.multiply(kernels, (root_u / knot)[:, None], out=scaled)
        cost = c[fold, work]
        z = _newton_step(scaled @ scaled.mT, gradient[fold, work] - cost, x[fold, work])
        # One EM step. It restores c'x = 1, and resets a tiny proportion that Newton only doubles.
        q = (z[:, None] @ kernels)[:, 0]
        z *= (kernels @ (u / np.maximum(q, least))[..., None])[..., 0] / cost
        x, q = np.zeros_like(x), (z[:, None] @ kernels)[:, 0]
        x[fold, work] = z


def _newton_step(curvature: Array, slope: Array, x: Array) -> Array:
    """The z ≥ 0 that maximises slope'(z − x) − (z − x)' curvature (z − x) / 2, in each fold."""
    H, eye = curvature.astype(float), np.eye(x.shape[1])
    scale = np.sqrt(np.einsum("fii->fi", H))
    H = H / (scale[:, None] * scale[..., None])
    H += max(100 * np.finfo(x.dtype).eps, 1e-11) * eye  # wide kernels are nearly collinear
    linear = np.vecdot(H, (x * scale)[:, None]) + slope / scale
    linear = np.maximum(linear, -1)  # H ≥ 0, so any negative entry gives z = 0; huge ones add noise
    z = np.array([solve_qp(G, a, eye, 0 * a)[0] for G, a in zip(H, linear, strict=True)])
    return np.where(z > 1e-9 * z.max(axis=1, keepdims=True), z / scale, 0).astype(x.dtype)
