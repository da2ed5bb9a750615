"""KLIEP: the mixture of Gaussian kernels that makes the target rows most likely.

r(x) = Σ α_l exp(−|x − c_l|² / 2b²) with α ≥ 0 maximises the mean of log r over the target,
subject to r having mean one over the source. Five-fold cross-validation chooses b.
"""

import warnings

import numpy as np

from aiwma.arrays import Array, blocks, half_square_distances, log_sum_exp, varying
from aiwma.ratios.mixture import ascend

CENTRES = 100
FOLDS = 5
LADDER = 2.0 ** np.arange(1, -3.5, -0.5)  # bandwidths, in median source-to-centre distances
MAX_ROWS = 20_000  # of each sample, for fitting α and b
FOLD_TOLERANCE, FINAL_TOLERANCE = 1e-3, 1e-6


def kliep(X: Array, X_target: Array, rng: np.random.Generator) -> Array:
    """Folds hold out rows of both samples, so a kernel in a gap of the source earns nothing."""
    return _kliep(X, X_target, rng, hold_out_source=True)


def kliep_target_cv(X: Array, X_target: Array, rng: np.random.Generator) -> Array:
    """The textbook rule, which the paper cites: folds hold out target rows only."""
    return _kliep(X, X_target, rng, hold_out_source=False)


def _kliep(X: Array, X_target: Array, rng: np.random.Generator, hold_out_source: bool) -> Array:
    # Shuffled, so that the first target rows are random centres and row i mod 5 a random fold.
    source, target = (A[rng.permutation(len(A))[:MAX_ROWS]] for A in (X, X_target))
    keep = varying(source)
    if not keep.any() or len(target) < 2:
        return np.zeros(len(X))
    source, target = source[:, keep], target[:, keep]
    low, high = source.min(axis=0), source.max(axis=0)
    target = target.clip(2 * low - high, 2 * high - low)  # one far row must not set the scale
    pooled = np.concatenate([source, target])
    mean, scale = pooled.mean(axis=0), pooled.std(axis=0)
    centres = (target[:CENTRES] - mean) / scale

    def distances(rows: Array) -> Array:
        return half_square_distances(centres, (rows - mean) / scale)

    to_source, to_target = distances(source), distances(target)
    variance, start = choose_bandwidth(to_source, to_target, hold_out_source)
    log_alpha = fit_coefficients(to_source / -variance, to_target / -variance, start)
    used = np.isfinite(log_alpha)
    centres, log_alpha = centres[used], log_alpha[used, None]
    return np.concatenate(
        [
            log_sum_exp(log_alpha - distances(X[rows][:, keep]) / variance, axis=0)
            for rows in blocks(len(X), CENTRES)
        ]
    )


def fit_coefficients(log_source: Array, log_target: Array, start: Array) -> Array:
    """log α (L,) from the log kernels at the source (L, n_s) and the target (L, n_t).

    With each kernel divided by its source mean, α becomes the proportions of a mixture.
    """
    log_mean = log_sum_exp(log_source) - np.log(log_source.shape[1])
    A, _ = _exp_over_largest(log_target - log_mean[:, None])
    L, n = A.shape
    for x, _, gap in ascend(A, np.full((1, n), 1 / n), np.ones((1, L)), start[None]):  # noqa: B007
        if gap <= FINAL_TOLERANCE:
            break
    else:
        warnings.warn(f"KLIEP stopped up to {gap:.1e} short of its optimum", stacklevel=2)
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(x[0] / x.sum()) - log_mean)


def choose_bandwidth(
    to_source: Array, to_target: Array, hold_out_source: bool
) -> tuple[float, Array]:
    """The best b² on the ladder, and proportions to start its final fit from.

    The arguments are half squared distances from the centres, (L, n_s) and (L, n_t). A bandwidth
    scores mean log r(held-out target) − log mean r(held-out source). Single precision is ample
    for comparing scores, and twice as fast.
    """
    to_source, to_target = to_source.astype(np.float32), to_target.astype(np.float32)
    folds = min(FOLDS, to_source.shape[1], to_target.shape[1])
    held_source, train_source = _split(to_source.shape[1], folds)
    held_target, train_target = _split(to_target.shape[1], folds)
    positive = to_source[to_source > 1e-10]
    median = np.sqrt(2 * np.partition(positive, len(positive) // 2)[len(positive) // 2])

    x = np.zeros((folds, len(to_source)), np.float32)
    best_score, best, worse = -np.inf, (0.0, x), 0
    for variance in ((median * LADDER) ** 2).tolist():  # wide to narrow, each from the last fit
        B, top = _exp_over_largest(to_source.T * (-1 / variance))
        mean = B.mean(axis=0)
        logs = to_target * (-1 / variance)
        logs -= (top + np.log(mean))[:, None]
        A, log_scale = _exp_over_largest(logs)
        # The folds' source means of each kernel, over the whole source's.
        cost, held_mean = np.ones_like(x), np.ones_like(x) / folds
        if hold_out_source:
            cost = np.maximum(train_source @ B / mean, 1e-6)
            held_mean = held_source @ B / mean
        if not x.any():
            x[:, A.sum(axis=1).argmax()] = 1

        offset = log_scale.mean()
        for x, q, gap in ascend(A, train_target, cost, x):  # noqa: B020
            score = np.vdot(held_target, np.log(q)) - np.log(np.vdot(held_mean, x)) + offset
            # Once the fit is close, its score moves by far less than the gap: a loser stays one.
            if gap <= FOLD_TOLERANCE or (gap < 0.9 and score + gap < best_score):
                break
        worse = 0 if score > best_score else worse + 1
        if worse == 0:
            best_score, best = score, (variance, x)
        if worse == 2:
            break
    return best[0], best[1].mean(axis=0, dtype=float)


def _split(n: int, folds: int) -> tuple[Array, Array]:
    """Row weights (F, n): held-out rows sum to one over all folds, training rows in each fold."""
    held = np.arange(n) % folds == np.arange(folds)[:, None]
    train = ~held / (~held).sum(axis=1, keepdims=True)
    return (held / n).astype(np.float32), train.astype(np.float32)


def _exp_over_largest(logs: Array) -> tuple[Array, Array]:
    """Overwrite `logs` with exp(logs) over each column's largest, and return that one's log too.

    So nothing overflows, however far apart the samples lie. The floor keeps slow denormals away.
    """
    top = logs.max(axis=0)
    logs -= top
    logs.clip(np.log(np.finfo(top.dtype).tiny) / 3, 0, out=logs)
    return np.exp(logs, out=logs), top
