"""How far to trust a fit: the ratio's spread, the balance, the overlap and the target error."""

from functools import cached_property

import numpy as np

from aiwma import plugins
from aiwma.arrays import Array, blocks, half_square_distances, standard_deviations, varying
from aiwma.diagnostics import held_out
from aiwma.diagnostics.intervals import Calibration
from aiwma.diagnostics.target_error import (
    SQUARED_ERROR,
    Loss,
    TargetError,
    effective_size,
    share_uncovered,
)
from aiwma.errors import InputError, listing
from aiwma.names import PAPER_METHODS
from aiwma.problem import Problem
from aiwma.ratios.logistic import LogisticRatio, fit_ratio

WIDE = 100  # columns
MAX_ROWS = 20_000  # of each sample, kept for cross-validation
MAX_NEIGHBOURS, MAX_QUERIES = 5_000, 2_000  # rows searched, and rows whose neighbour is sought


class Diagnostics:
    """What a summary needs of a problem, without holding on to a large one.

    `before` and `after` (d,) are the target's mean less the source's, in source standard
    deviations, without and with the ratio as weights. They are NaN for a constant column.
    Whatever needs a further fit is computed once, when it is first asked for.
    """

    loss: Loss = SQUARED_ERROR  # for older pickles
    _weights: Array | None = None  # likewise
    facts: tuple[tuple[str, str], ...] = ()  # further lines for the summary

    def __init__(
        self,
        problem: Problem,
        method: str | plugins.Method,
        columns: list[str],
        has_target: bool,
        notes: list[str],
        loss: Loss = SQUARED_ERROR,
        weights: Array | None = None,
    ) -> None:
        self.loss, self._weights = loss, weights
        X, target, ratio = problem.X, problem.X_target, problem.density_ratio
        self.columns, self.exponents, self.warnings = columns, problem.exponents, list(notes)
        self.n_source, self.n_target = len(X), len(target) if has_target else 0
        self.effective_size, self.largest_ratio = effective_size(ratio), float(ratio.max())

        rows, target_rows, self._seed = subsample(problem)
        self._method = method
        self._sample = X[rows], problem.y[rows], target[target_rows], problem.log_ratio[rows]

        self.before = self.after = np.empty(0)
        if has_target:
            self._compare_samples(X, target, ratio)

    def _compare_samples(self, X: Array, target: Array, ratio: Array) -> None:
        live, mean = varying(X), X.mean(axis=0)
        scale = np.where(live, standard_deviations(X, ddof=1), np.nan)
        target_mean = target.mean(axis=0)
        self.before = (target_mean - mean) / scale
        self.after = (target_mean - ratio @ X / len(X)) / scale

        moved = [
            self.columns[j] for j in np.flatnonzero(~live) if varying(np.r_[X[0, j], target[:, j]])
        ]
        if moved:
            self.warnings.append(
                f"constant in the source but different in the target: {listing(moved)}. The source "
                "cannot show the effect of such a column, so a linear fit takes it to be zero"
            )
        source_rows, _, target_rows, _ = self._sample
        far = share_far_from_source(
            ((source_rows[:MAX_NEIGHBOURS] - mean) / scale)[:, live],
            ((target_rows[:MAX_QUERIES] - mean) / scale)[:, live],
        )
        if far > 0.5:
            self.warnings.append(
                f"the samples barely overlap: {far:.0%} of the target rows lie far from every "
                "source row. Predictions there are extrapolations, which no weighting can mend"
            )

    @cached_property
    def _left_out(self) -> Array | None:
        """`_held_out` without a refit, for the paper's averages on a wide table.

        There a fifth of the rows is much missed, refitting is slow, and the weights are few beside
        the coefficients. On a narrow table their choice counts, and only a refit repeats it.
        """
        if self._weights is None or len(self.columns) < WIDE:
            return None
        if plugins.load_method(self._method) not in map(plugins.load_method, PAPER_METHODS):
            return None
        both = np.stack([self._weights, self.exponents == 0])
        return held_out.by_leverages(both, self._sample, self.exponents)

    @cached_property
    def _held_out(self) -> Array:
        """Predictions (2, n) of the method and the baseline, each row by fits without it."""
        if self._left_out is not None:
            return self._left_out
        methods = plugins.load_method(self._method), self.loss.baseline
        return held_out.by_folds(methods, self._sample, self.exponents, self._seed)

    @property
    def scheme(self) -> str:
        return f"{held_out.FOLDS}-fold" if self._left_out is None else "leave-one-out"

    @cached_property
    def _logistic(self) -> LogisticRatio:
        X, _, target, _ = self._sample
        return fit_ratio(X, target, np.random.default_rng(self._seed))

    def target_error(self, supplied: bool = False) -> TargetError:
        """The held-out loss, weighted by the fit's ratio if the user `supplied` it.

        Otherwise the weights are the logistic ratio's, whatever served the fit: a kernel estimate
        corrects too little of the shift, and so flatters the error.
        """
        X, y, target, log_ratio = self._sample
        losses = self.loss.of(y, self._held_out)
        if supplied or not self.n_target:
            return TargetError.of(losses, log_ratio)
        at_source, at_target = self._logistic(X), self._logistic(target)
        return TargetError.of(losses, at_source, share_uncovered(at_source, at_target))

    @cached_property
    def calibration(self) -> Calibration:
        if not self.n_target:
            raise InputError(
                "an interval needs the density ratio at new rows, which is estimated from the "
                "target: fit with X_target"
            )
        return Calibration.of(self._residuals(), self._sample[0], self._logistic)

    def _residuals(self) -> Array:
        return np.asarray(self._sample[1] - self._held_out[0])


def subsample(problem: Problem) -> tuple[Array, Array, int]:
    """The source rows and the target rows to keep, shuffled, and a seed. The same at every call."""
    rng, sizes = problem.rng().spawn(1)[0], (len(problem.X), len(problem.X_target))
    rows, target_rows = (rng.choice(n, min(n, MAX_ROWS), replace=False) for n in sizes)
    return rows, target_rows, int(rng.integers(2**63))


def share_far_from_source(Z: Array, Z_target: Array) -> float:
    """The share of target rows without a source row nearby, all in source standard deviations.

    Near means within 0.5, or within the 90th percentile of the source's own nearest-neighbour
    distances if that is larger.
    """

    def nearest(queries: Array, rank: int) -> Array:
        halves = [
            np.partition(half_square_distances(queries[rows], Z), rank, axis=1)[:, rank].copy()
            for rows in blocks(len(queries), len(Z), least=Z.shape[1])
        ]
        return np.asarray(np.sqrt(2 * np.concatenate(halves).clip(0)))

    own = nearest(Z[:MAX_QUERIES], rank=1)  # rank 0 is the row itself
    return float((nearest(Z_target, rank=0) > max(0.5, np.quantile(own, 0.9))).mean())
