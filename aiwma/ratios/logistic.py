"""The odds of a ridge logistic regression that tells target rows from source rows.

By Bayes' rule, r(x) = P(target | x) / P(source | x) × n_s / n_t. The log ratio is linear in x, so
it sees a shift in the columns' means, and none in their spread alone.
"""

from dataclasses import dataclass

import numpy as np

from aiwma.arrays import Array, blocks, varying

MAX_ROWS = 20_000  # of each sample, for fitting
PENALTIES = 4.0 ** np.arange(7, -3, -1)
MAX_STEPS = 100


@dataclass(frozen=True)
class LogisticRatio:
    """log r(x) = intercept + (x − centre)' slopes, at any row."""

    intercept: float
    centre: Array  # (d,)
    slopes: Array  # (d,)

    def __call__(self, X: Array) -> Array:
        parts = [(X[rows] - self.centre) @ self.slopes for rows in blocks(*X.shape)]
        return np.asarray(np.concatenate(parts) + self.intercept)


def logistic(X: Array, X_target: Array, rng: np.random.Generator) -> Array:
    return fit_ratio(X, X_target, rng)(X)


def fit_ratio(X: Array, X_target: Array, rng: np.random.Generator) -> LogisticRatio:
    """The penalty is the one with the largest marginal likelihood, by Laplace's approximation."""
    source, target = (
        A if len(A) <= MAX_ROWS else A[rng.choice(len(A), MAX_ROWS, replace=False)]
        for A in (X, X_target)
    )
    keep = varying(source)
    source, target = source[:, keep], target[:, keep]
    low, high, centre = source.min(axis=0), source.max(axis=0), source.mean(axis=0)
    # In standard deviations a rare level would be huge, and so escape the penalty.
    indicator = ((source == low) | (source == high)).all(axis=0)
    scale = np.where(indicator, high - low, 2 * source.std(axis=0))
    reach = 3 * (high - low)  # one far row must not set the slopes
    pooled = np.concatenate([source, target.clip(low - reach, high + reach)])
    H = np.column_stack([np.ones(len(pooled)), (pooled - centre) / scale])
    in_target = np.arange(len(H)) >= len(source)

    prior_odds = np.log(len(target) / len(source))
    theta = np.eye(1, H.shape[1])[0] * prior_odds
    best, most = theta, -np.inf
    for penalty in PENALTIES:
        theta, evidence = _fit(H, in_target, penalty, theta)
        if evidence > most:
            best, most = theta, evidence
        elif evidence < most - 5:
            break
    per_column = np.zeros((2, len(keep)))
    per_column[:, keep] = centre, best[1:] / scale
    return LogisticRatio(float(best[0] - prior_odds), *per_column)


def _fit(H: Array, label: Array, penalty: float, theta: Array) -> tuple[Array, float]:
    """Minimise the log loss + penalty × |slopes|²/2 by damped Newton steps from `theta`.

    Returns the minimiser and the log marginal likelihood, up to a constant.
    """
    ridge = np.r_[0, np.full(H.shape[1] - 1, penalty)]

    def loss(theta: Array) -> float:
        score = H @ theta
        return float(np.logaddexp(0, np.where(label, -score, score)).sum() + ridge @ theta**2 / 2)

    for _ in range(MAX_STEPS):
        p = (1 + np.tanh(H @ theta / 2)) / 2
        gradient = H.T @ (p - label) + ridge * theta
        weighted = H * np.sqrt(p * (1 - p))[:, None]
        hessian = weighted.T @ weighted + np.diag(ridge)
        step = np.linalg.solve(hessian, gradient)
        converged = gradient @ step < 1e-8
        before = loss(theta)
        while not converged and loss(theta - step) > before:
            step /= 2
        theta = theta - step
        if converged:
            break
    log_det = np.linalg.slogdet(hessian)[1] - np.log(ridge[1:]).sum()
    return theta, float(-loss(theta) - log_det / 2)
