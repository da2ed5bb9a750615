"""A density ratio by counting neighbours."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

Array = NDArray[np.float64]


def neighbours(X: Array, X_target: Array, rng: np.random.Generator) -> Array:
    """The log of one plus the number of target rows that have each source row among their five
    nearest. The ratio's scale does not matter."""
    scale = X.std(axis=0) + 1e-12
    _, nearest = KDTree(X / scale).query(X_target / scale, k=5)
    return np.log1p(np.bincount(np.ravel(nearest), minlength=len(X)))
