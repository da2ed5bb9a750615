"""The ratio of two Gaussian kernel density estimates, with Silverman's bandwidth."""

import numpy as np

from aiwma.arrays import Array, blocks, log_sum_exp
from aiwma.ratios.standardise import precision_root, whiten


def kde(X: Array, X_target: Array, rng: np.random.Generator) -> Array:
    Z, Z_target = whiten(X, X_target)
    return np.asarray(_log_density(Z_target, Z) - _log_density(Z, Z))


def _log_density(sample: Array, at: Array) -> Array:
    """Up to the constant (2π)^(−d/2). The kernel's covariance is factor² times the sample's."""
    n, d = sample.shape
    factor = (n * (d + 2) / 4) ** (-1 / (d + 4))
    root, log_det = precision_root(sample)
    points, centres = ((A - sample.mean(axis=0)) @ root / factor for A in (at, sample))
    # −|p − c|²/2 = (p, 1)'(c, −|c|²/2) − |p|²/2, and the last term comes out of the sum.
    left = np.column_stack([points, np.ones(len(points))])
    right = np.vstack([centres.T, -np.vecdot(centres, centres) / 2])
    sums = np.concatenate([log_sum_exp(left[rows] @ right) for rows in blocks(len(left), 3 * n)])
    return np.asarray(
        sums - np.vecdot(points, points) / 2 + log_det - d * np.log(factor) - np.log(n)
    )
