"""Nyström's features of the Gaussian kernel exp(−|z − z'|²/2)."""

import numpy as np

from aiwma.arrays import Array, half_square_distances


def kernel_root(centres: Array) -> Array:
    """R (m, k) with R R' the inverse of the kernel among the centres (m, d), to its rank k."""
    values, vectors = np.linalg.eigh(np.exp(-half_square_distances(centres, centres)))
    return np.asarray(vectors[:, values > 1e-9] / np.sqrt(values[values > 1e-9]))


def kernel_features(Z: Array, centres: Array, root: Array) -> Array:
    """φ (rows, k), whose inner products approach the kernel, and equal it at the centres."""
    return np.asarray(np.exp(-half_square_distances(Z, centres)) @ root)
