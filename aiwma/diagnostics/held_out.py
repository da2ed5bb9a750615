"""Predictions (K, n) of K fits at each source row, made without that row.

The fit's ratio is held as it is, since it knows nothing of the response.
"""

from collections.abc import Sequence

import numpy as np

from aiwma import plugins
from aiwma.arrays import Array
from aiwma.candidates import Samples
from aiwma.least_squares import WeightedFits, importance_weights, leverages
from aiwma.problem import Problem

FOLDS = 5
MAX_LEVERAGE = 1 - 1e-6  # a row beyond it is fitted by a coefficient of its own


def by_folds(
    methods: Sequence[plugins.Method], sample: tuple[Array, ...], exponents: Array, seed: int
) -> Array:
    """Refit each method without a fifth of the rows, which come shuffled."""
    X, y, target, log_ratio = sample
    predicted = np.empty((len(methods), len(y)))
    for fold in range(min(FOLDS, len(y))):
        test = np.arange(len(y)) % FOLDS == fold
        train = Problem(X[~test], y[~test], target, _finite(log_ratio[~test]), exponents, seed)
        fits = [plugins.fit(method, train) for method in methods]
        predicted[:, test] = [plugins.predictions(fit, X[test]) for fit in fits]
    return predicted


def by_leverages(weights: Array, sample: tuple[Array, ...], exponents: Array) -> Array | None:
    """Leave one row out of averages of the candidates, whose `weights` (K, M) stay as they are.

    Without row i, a candidate's residual there is e_i / (1 − h_ii). None if some h_ii is one.
    """
    X, y, target, log_ratio = sample
    samples = Samples(X, y, target)
    residuals = np.zeros((len(exponents), len(y)))
    for m in np.flatnonzero(weights.any(axis=0)):
        fits = WeightedFits(samples.Ht, importance_weights(_finite(log_ratio), exponents[[m]]))
        [L] = fits.operators()
        h = leverages(samples.Ht, L)
        if h.max() > MAX_LEVERAGE:
            return None
        residuals[m] = (samples.y_centred - L @ samples.y_centred @ samples.Ht) / (1 - h)
    return np.asarray(y - weights @ residuals)


def _finite(log_ratio: Array) -> Array:
    """A fold or a subsample may lack every positive ratio. Its rows then weigh the same."""
    return np.asarray(np.maximum(log_ratio, -1e300))
