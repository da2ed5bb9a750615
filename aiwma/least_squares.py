"""Weighted least squares that survives rank deficiency and weights twelve orders apart."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from aiwma.arrays import Array, blocks, standard_deviations, varying

WEIGHT_FLOOR = 1e-12  # of the largest weight in the same fit
RANK_TOLERANCE = 1e-8  # of the largest singular value
MAX_INFLATION = 1e6  # normal equations lose about this factor of precision


@dataclass(frozen=True)
class Basis:
    """Coordinates h(x) = (1, (x − centre) @ axes) that are orthogonal on the training rows.

    The axes span only the directions in which those rows vary, measured in source standard
    deviations. So every weighted fit has full rank, and its slopes have the least norm.
    A direction without variation has an axis of zeros.
    """

    centre: Array  # (..., 1, d)
    axes: Array  # (..., d, d)

    @classmethod
    def of(cls, X: Array, train: Array) -> "Basis":
        """One basis for each set of rows in the mask `train` (..., n)."""
        n, d = X.shape
        scale = np.where(varying(X), standard_deviations(X), np.inf)
        centre = (train @ X / train.sum(axis=-1, keepdims=True))[..., None, :]
        factors = [
            np.linalg.qr((X[rows] - centre) / scale * train[..., rows, None], mode="r")
            for rows in blocks(n, 8 * d)
        ]
        _, spread, directions = np.linalg.svd(np.concatenate(factors, -2), full_matrices=False)
        spread[spread <= RANK_TOLERANCE * np.maximum(spread[..., :1], 1)] = np.inf
        return cls(centre, directions.mT / spread[..., None, :] / scale[:, None])

    def __call__(self, X: Array) -> Array:
        """H' (..., 1 + d, n): the rows of X in these coordinates, one in each column."""
        Ht = np.ones((*self.axes.shape[:-2], 1 + self.axes.shape[-1], len(X)))
        for rows in blocks(*X.shape):
            np.matmul(self.axes.mT, (X[rows] - self.centre).mT, out=Ht[..., 1:, rows])
        return Ht

    @property
    def rank(self) -> int:
        return 1 + int(self.axes.any(axis=0).sum())


def importance_weights(log_ratio: Array, exponents: Array) -> Array:
    """r^λ over its largest value, floored: (..., M, n) from log r (..., n)."""
    below_top = log_ratio - log_ratio.max(axis=-1, keepdims=True)
    logs = exponents[:, None] * np.maximum(below_top, -1e300)[..., None, :]  # finite, so 0^0 = 1
    return np.asarray(np.exp(logs.clip(np.log(WEIGHT_FLOOR), 0)))


def operators(Ht: Array, weights: Array) -> Array:
    """L = (H'WH)⁻¹ H'W, shape (..., p, n), from H' (..., p, n) and the weights (..., n)."""
    L: Array = Ht * weights[..., None, :]  # H'W for now
    pieces = list(blocks(Ht.shape[-1], 4 * Ht.shape[-2]))
    gram = np.asarray(sum(L[..., rows] @ Ht[..., rows].mT for rows in pieces))
    diagonal = np.einsum("...ii->...i", gram)  # a view
    diagonal[diagonal == 0] = 1  # an axis of zeros gets the coefficient zero
    try:
        inverse = np.linalg.inv(gram)
    except np.linalg.LinAlgError:
        inverse = np.full_like(gram, np.nan)
    for rows in pieces:
        L[..., rows] = inverse @ L[..., rows]

    inflation = np.abs(np.einsum("...ii->...i", inverse) * diagonal).max(axis=-1)
    for fit in map(tuple, np.argwhere(~(inflation < MAX_INFLATION))):
        L[fit] = _operator_by_qr(np.broadcast_to(Ht, L.shape)[fit], weights[fit])
    return L


def _operator_by_qr(Ht: Array, weights: Array) -> Array:
    """L for one fit. With the heaviest rows first, QR is accurate however uneven the weights."""
    rows = np.argsort(-weights)[: np.count_nonzero(weights)]
    live: Any = np.ix_(Ht[:, rows].any(axis=1), rows)
    root = np.sqrt(weights[rows])
    Q, R = np.linalg.qr((Ht[live] * root).T)
    L = np.zeros(Ht.shape)
    L[live] = np.linalg.solve(R, Q.T * root)
    return L
