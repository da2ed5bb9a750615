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
    best, most, curvature = theta, -np.inf, None
    for penalty in PENALTIES:
        theta, hessian, loss = newton(H, in_target, penalty, theta, curvature=curvature)
        curvature = hessian - np.diag(penalty * (np.arange(len(theta)) > 0))
        log_det = np.linalg.slogdet(hessian)[1] - (len(theta) - 1) * np.log(penalty)
        evidence = -loss - log_det / 2
        if evidence > most:
            best, most = theta, evidence
        elif evidence < most - 5:
            break
    per_column = np.zeros((2, len(keep)))
    per_column[:, keep] = centre, best[1:] / scale
    return LogisticRatio(float(best[0] - prior_odds), *per_column)


def probability(log_odds: Array) -> Array:
    """1 / (1 + exp(−log odds)), without overflow, and precise however small."""
    odds = np.exp(-np.abs(log_odds))
    return np.asarray(np.where(log_odds < 0, odds, 1) / (1 + odds))


def newton(
    H: Array,
    label: Array,
    penalty: float,
    theta: Array,
    weights: Array | float = 1,
    curvature: Array | None = None,
) -> tuple[Array, Array, float]:
    """Minimise the weighted log loss + penalty × |slopes|²/2 by damped steps from `theta`.

    `curvature` is the log loss's Hessian at `theta`, if it is known already.
    Returns the minimiser, and the Hessian and the objective there.
    """
    ridge, sign = penalty * (np.arange(H.shape[1]) > 0), np.where(label, -1.0, 1.0)

    def loss(theta: Array) -> tuple[float, Array]:
        score = H @ theta
        losses = np.log1p(np.exp(-np.abs(score))) + np.maximum(sign * score, 0)
        return float((weights * losses).sum() + ridge @ theta**2 / 2), probability(score)

    least, p = loss(theta)
    for _ in range(MAX_STEPS):
        if curvature is None:
            variance = np.maximum(p * (1 - p), 1e-16)  # rows of one class leave the intercept none
            weighted = H * np.sqrt(weights * variance)[:, None]
            curvature = weighted.T @ weighted
        hessian, curvature = curvature + np.diag(ridge), None
        inverse = np.linalg.inv(hessian)
        # A wide Hessian costs as much as many gradients, so it serves for several steps.
        for age in range(1 + len(theta) // 50):
            gradient = H.T @ (weights * (p - label)) + ridge * theta
            step = inverse @ gradient
            converged = gradient @ step < 1e-8
            while (reached := loss(theta - step))[0] > least and not converged:
                step /= 2
            theta, (least, p) = theta - step, reached
            if converged and not age:
                return theta, hessian, least
            if converged:
                break
    return theta, hessian, least
