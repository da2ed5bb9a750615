"""The airfoil experiment of Tibshirani, Barber, Candès and Ramdas (2019).

The variable AIRFOIL gives the path of UCI's Airfoil Self-Noise data (Brooks, Pope and Marcolini).
"""

import os
from typing import Any

import numpy as np

from aiwma import Draw, Problem


def airfoil() -> Any:
    """Random source rows. The target is drawn from the rest, with chances ∝ exp(x₅ − x₁)."""
    if "AIRFOIL" not in os.environ:
        raise ValueError("set the variable AIRFOIL to the path of the airfoil data")
    X, y = np.split(np.loadtxt(os.environ["AIRFOIL"], encoding="utf-8-sig"), [5], axis=1)
    X[:, [0, 4]] = np.log(X[:, [0, 4]])
    log_ratio = X[:, 4] - X[:, 0]

    def draw(rng: np.random.Generator, n_source: int, n_target: int, n_eval: int) -> Draw:
        source, rest = np.split(rng.permutation(len(y)), [n_source])
        chances = np.exp(log_ratio[rest]) / np.exp(log_ratio[rest]).sum()
        target, test = (rng.choice(rest, size, p=chances) for size in (n_target, n_eval))
        rows = {"X": X[source], "y": y[source, 0], "X_target": X[target], "X_eval": X[test]}
        return Draw(**rows, y_eval=y[test, 0], log_ratio=log_ratio[source])

    return draw


class conformal:
    """OLS on half of the source. The other half calibrates, weighted by the ratio to a `power`."""

    def __init__(self, problem: Problem, power: float = 1) -> None:
        (X, X_held), (y, y_held) = np.array_split(problem.X, 2), np.array_split(problem.y, 2)
        self.theta = np.linalg.lstsq(np.column_stack([np.ones(len(X)), X]), y)[0]
        self.tilt = power * np.array([-1, 0, 0, 0, 1])
        scores = abs(y_held - self.predict(X_held))
        self.scores = np.append(np.sort(scores), np.inf)
        self.mass = np.exp(X_held @ self.tilt)[scores.argsort()].cumsum()

    def predict(self, X: Any) -> Any:
        return self.theta[0] + X @ self.theta[1:]

    def radius(self, X: Any) -> Any:
        """The scores' weighted 90% quantile, with each new row's own weight put at infinity."""
        return self.scores[self.mass.searchsorted(0.9 * (self.mass[-1] + np.exp(X @ self.tilt)))]


def intervals(fit: conformal, draw: Draw) -> dict[str, float]:
    radius = fit.radius(draw.X_eval)
    inside = abs(draw.y_eval - fit.predict(draw.X_eval)) <= radius
    return {"coverage": inside.mean(), "unbounded": np.isinf(radius).mean()}
