"""The ratio of two normal densities with the samples' means and covariances."""

import numpy as np

from aiwma.arrays import Array
from aiwma.ratios.standardise import precision_root, whiten


def gaussian(X: Array, X_target: Array, rng: np.random.Generator) -> Array:
    Z, Z_target = whiten(X, X_target)
    return np.asarray(_log_density(Z_target, Z) - _log_density(Z, Z))


def _log_density(sample: Array, at: Array) -> Array:
    """Up to the constant (2π)^(−d/2), which cancels in the ratio."""
    root, log_det = precision_root(sample)
    return np.asarray(log_det - (((at - sample.mean(axis=0)) @ root) ** 2).sum(axis=1) / 2)
