"""A model's error in the target, estimated from its losses at held-out source rows."""

from collections.abc import Callable
from dataclasses import dataclass
from math import nan

import numpy as np

from aiwma import plugins
from aiwma.arrays import Array, log_sum_exp
from aiwma.errors import count
from aiwma.methods.competitors import ols
from aiwma.methods.logistic import log_loss, logit

FEW_ROWS = 30  # effective ones
ROUGH = 0.25  # the standard error over the estimate
UNCOVERED = 0.07  # of the target rows


@dataclass(frozen=True)
class Loss:
    """What a prediction costs, and the unweighted fit that a method is set against."""

    name: str
    of: Callable[[Array, Array], Array]  # y (n,) and predictions (..., n) to losses (..., n)
    baseline: plugins.Method
    baseline_label: str


def _squared(y: Array, predicted: Array) -> Array:
    return np.asarray((y - predicted) ** 2)


SQUARED_ERROR = Loss("mean squared error", _squared, ols, "OLS")
LOG_LOSS = Loss("log loss", log_loss, logit, "plain logit")


@dataclass(frozen=True)
class TargetError:
    """The errors of the method, of the baseline, and the first less the second."""

    estimates: Array  # (3,), NaN if no row has a positive ratio
    standard_errors: Array  # (3,)
    rows: int
    effective_rows: float
    uncovered: float = 0

    @classmethod
    def of(cls, losses: Array, log_ratio: Array, uncovered: float = 0) -> "TargetError":
        """m = Σ r ℓ / Σ r and its standard error √(Σ r² (ℓ − m)²) / Σ r, from losses (2, n)."""
        if np.isneginf(log_ratio).all():  # as in the subsample of a large source, at worst
            return cls(np.full(3, nan), np.full(3, nan), len(log_ratio), 0)
        weights = np.exp(log_ratio - log_ratio.max())
        weights /= weights.sum()
        losses = np.vstack([losses, losses[0] - losses[1]])
        means = losses @ weights
        errors = np.hypot.reduce(weights * (losses - means[:, None]), axis=1)  # without overflow
        return cls(means, errors, len(weights), effective_size(weights), uncovered)

    def doubts(self) -> list[str]:
        """Why the estimate is rough. Under heavy tails the standard error is itself too small."""
        if not self.effective_rows:
            return ["too few source rows have a positive ratio to estimate the target error"]
        estimate, error = self.estimates[0], self.standard_errors[0]
        reasons = []
        if error > ROUGH * estimate:
            reasons.append(f"its standard error is {error / estimate:.0%} of it")
        if self.effective_rows < FEW_ROWS:
            reasons.append(
                f"it rests on about {count(round(self.effective_rows), 'effective row')}"
            )
        if self.uncovered > UNCOVERED:
            reasons.append(f"{self.uncovered:.0%} of the target lies beyond the source's reach")
        rough = "the estimated target error is rough, and may be far too low: "
        return [rough + "; ".join(reasons)] if reasons else []


def effective_size(ratio: Array) -> float:
    """(Σr)² / Σr²: the number of equally weighted rows that would be as informative."""
    scaled = ratio / ratio.max()
    return float(scaled.sum() ** 2 / (scaled @ scaled))


def share_uncovered(log_ratio: Array, log_ratio_target: Array) -> float:
    """The share of target rows that would each carry over a tenth of the weight in the source.

    No held-out loss stands for such a row, so no standard error can show what it adds.
    """
    return float(np.mean(log_ratio_target > log_sum_exp(log_ratio) - np.log(9)))
