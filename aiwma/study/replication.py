"""One replication of a family of sibling cells: draw, estimate the ratio, fit, evaluate."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache

import numpy as np

from aiwma import plugins
from aiwma.arrays import Array, read_only
from aiwma.candidates import grid
from aiwma.problem import Problem
from aiwma.study.cells import Cell
from aiwma.study.draws import Draw, checked, sampler
from aiwma.study.measures import conditional_risk, optimality_ratio

MEASURES = ("tepe", "tpe", "ols_weight", "optimality_ratio")


class StepFailed(Exception):
    """Names the design, ratio or method whose error is this one's cause."""


class Family:
    """Sibling cells, which share one draw and one density ratio in each replication."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        self.cells, self.cell = cells, cells[0]
        self.r2 = list(dict.fromkeys(cell.r2 for cell in cells))
        self.draw = sampler(self.cell, self.r2)
        self.methods = [plugins.load_method(spec) for spec in self.cell.methods]
        self.ratio = None if self.cell.ratio == "oracle" else plugins.load_ratio(self.cell.ratio)

    def replicate(self, replication: int) -> Array:
        """Values (cells, methods, MEASURES), with NaN where a measure does not apply."""
        cell = self.cell
        with _step("design", cell.kind):
            draw = self.draw(replication)
        with _step("ratio", cell.ratio if self.ratio else f"oracle of {cell.kind}"):
            log_ratio = self._log_ratio(draw, cell.stream("ratio", replication))
        seed = cell.stream_seed("method", replication)
        problem = Problem(draw.X, draw.y, draw.X_target, log_ratio, np.array([0, 1]), seed)
        by_grid = {
            name: self._evaluate(problem.replace(exponents=grid(name, cell.n_source)), draw)
            for name in dict.fromkeys(c.grid for c in self.cells)
        }
        return np.array([by_grid[c.grid][self.r2.index(c.r2)] for c in self.cells])

    def _log_ratio(self, draw: Draw, rng: np.random.Generator) -> Array:
        if self.ratio:
            return plugins.estimate_log_ratio(self.ratio, draw.x, draw.x_target, rng)
        if draw.design is None or draw.design.log_ratio is None:
            raise ValueError("this design has no known density ratio")
        return plugins.checked_log_ratio(draw.design.log_ratio(draw.x), len(draw.x))

    def _evaluate(self, problem: Problem, draw: Draw) -> Array:
        """Values (R², methods, MEASURES) on one grid."""

        @cache
        def one_response(k: int) -> Problem:
            X, y, X_target = problem.X, problem.y[k], problem.X_target
            return Problem(X, y, X_target, problem.log_ratio, problem.exponents, problem._seed)

        K, X_eval = len(self.r2), read_only(draw.X_eval)
        values = np.full((K, len(self.methods), len(MEASURES)), np.nan)
        tepe, tpe, ols_weight, optimality = np.moveaxis(values, -1, 0)
        for m, (spec, method) in enumerate(zip(self.cell.methods, self.methods, strict=True)):
            with _step("method", spec):
                if getattr(method, "vectorised", False):
                    fitted = plugins.fit(method, problem)
                    predictions = checked("the prediction", fitted.predict(X_eval), K, len(X_eval))
                else:
                    fits = (plugins.fit(method, one_response(k)) for k in range(K))
                    predictions = np.array(
                        [checked("the prediction", f.predict(X_eval), len(X_eval)) for f in fits]
                    )
                errors = predictions - draw.truth
                loss = checked("the squared error", np.vecdot(errors, errors) / len(X_eval), K)
            (tepe if draw.design else tpe)[:, m] = loss
            if spec == "aiwma_log_n":
                weights = vars(fitted)["weights"]
                ols_weight[:, m] = weights[:, 0]
                if self.cell.optimality and draw.design:
                    sigma = draw.design.sigma(np.array(self.r2))
                    risk = conditional_risk(problem.candidates, draw.design, draw.x, sigma)
                    optimality[:, m] = optimality_ratio(risk, weights)
        return values


@contextmanager
def _step(what: str, spec: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise StepFailed(f"the {what} {spec}: {type(error).__name__}: {error}") from error
