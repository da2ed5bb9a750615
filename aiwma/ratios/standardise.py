"""Put both samples on one scale, so that no ratio depends on a column's unit or origin."""

import numpy as np

from aiwma.arrays import Array, varying

MIN_VARIANCE = 1e-6  # in source variances: keeps a density proper on a degenerate sample


def whiten(X: Array, X_target: Array) -> tuple[Array, Array]:
    """Coordinates in which the source has mean zero and unit covariance.

    Directions in which the source does not vary are dropped: no weighting of its rows can mend a
    shift along them.
    """
    keep = varying(X)
    centre, scale = X[:, keep].mean(axis=0), X[:, keep].std(axis=0, ddof=1)
    Z, Z_target = ((A[:, keep] - centre) / scale for A in (X, X_target))
    variances, axes = np.linalg.eigh(Z.T @ Z / (len(Z) - 1))
    live = variances > 1e-10
    axes = axes[:, live] / np.sqrt(variances[live])
    return Z @ axes, Z_target @ axes


def precision_root(Z: Array) -> tuple[Array, float]:
    """A with A A' the inverse of the sample covariance of Z, and log det A."""
    centred = Z - Z.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred / max(len(Z) - 1, 1))
    variances = np.maximum(variances, MIN_VARIANCE)
    return axes / np.sqrt(variances), float(-np.log(variances).sum() / 2)
