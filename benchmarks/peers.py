"""Other packages' KLIEP, given the same nine bandwidths, 100 centres and five folds as ours."""

import warnings

import numpy as np
from densratio import densratio
from scipy.spatial.distance import cdist
from skada import KLIEPReweightAdapter

from aiwma.arrays import Array
from aiwma.ratios.kliep import CENTRES, FOLDS, LADDER


def _prepared(X: Array, X_target: Array) -> tuple[Array, Array, Array]:
    pooled = np.concatenate([X, X_target])
    Z, Z_target = ((A - pooled.mean(axis=0)) / pooled.std(axis=0) for A in (X, X_target))
    return Z, Z_target, np.median(cdist(Z, Z_target[:CENTRES])) * LADDER


def by_densratio(X: Array, X_target: Array, rng: np.random.Generator) -> Array:
    Z, Z_target, bandwidths = _prepared(X, X_target)
    np.random.seed(rng.integers(2**32))  # noqa: NPY002  # densratio draws from the global state
    with np.errstate(all="ignore"):
        fit = densratio(
            Z_target, Z, "KLIEP", sigma=bandwidths, kernel_num=CENTRES, fold=FOLDS, verbose=False
        )
        return np.asarray(np.log(fit.compute_density_ratio(Z)))


def by_skada(X: Array, X_target: Array, rng: np.random.Generator) -> Array:
    Z, Z_target, bandwidths = _prepared(X, X_target)
    adapter = KLIEPReweightAdapter(
        list(0.5 / bandwidths**2), cv=FOLDS, n_centers=CENTRES, random_state=rng.integers(2**31)
    )
    both, domain = np.concatenate([Z, Z_target]), np.repeat([1, -1], [len(Z), len(Z_target)])
    with warnings.catch_warnings(action="ignore"):
        adapter.fit(both, sample_domain=domain)
        return np.asarray(np.log(adapter.compute_weights(both, sample_domain=domain)[: len(Z)]))
