"""The ratio of two Gaussian kernel density estimates, with Silverman's bandwidth."""

import numpy as np

from aiwma.arrays import Array, blocks, log_sum_exp
from aiwma.ratios.standardise import half_square_distances, precision_root, whiten


def kde(X: Array, X_target: Array, rng: np.random.Generator) -> Array:
    Z, Z_target = whiten(X, X_target)
    return np.asarray(_log_density(Z_target, Z) - _log_density(Z, Z))


def _log_density(sample: Array, at: Array) -> Array:
    """Up to the constant (2π)^(−d/2). The kernel's covariance is factor² times the sample's."""
    n, d = sample.shape
    factor = (n * (d + 2) / 4) ** (-1 / (d + 4))
    root, log_det = precision_root(sample)
    points, centres = ((A - sample.mean(axis=0)) @ root / factor for A in (at, sample))
    sums = [
        log_sum_exp(-half_square_distances(points[rows], centres))
        for rows in blocks(len(points), 8 * n)  # small enough to stay in the cache
    ]
    return np.asarray(np.concatenate(sums) + log_det - d * np.log(factor) - np.log(n))
