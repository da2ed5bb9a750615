"""One replication of a family of sibling cells: draw, estimate the ratio, and fit."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache

import numpy as np

from aiwma import plugins
from aiwma.arrays import Array
from aiwma.candidates import grid
from aiwma.problem import Problem
from aiwma.study.cells import Cell
from aiwma.study.draws import Draw, sampler
from aiwma.study.measures import MEASURES, score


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
            name: self._fit(problem.replace(exponents=grid(name, cell.n_source)), draw)
            for name in dict.fromkeys(c.grid for c in self.cells)
        }
        return np.array([by_grid[c.grid][self.r2.index(c.r2)] for c in self.cells])

    def _log_ratio(self, draw: Draw, rng: np.random.Generator) -> Array:
        if self.ratio:
            return plugins.estimate_log_ratio(self.ratio, draw.x, draw.x_target, rng)
        if draw.design is None or draw.design.log_ratio is None:
            raise ValueError("this design has no known density ratio")
        return plugins.checked_log_ratio(draw.design.log_ratio(draw.x), len(draw.x))

    def _fit(self, problem: Problem, draw: Draw) -> Array:
        """Values (R², methods, MEASURES) on one grid."""

        @cache
        def one_by_one() -> list[Problem]:
            rest = problem.X_target, problem.log_ratio, problem.exponents, problem._seed
            return [Problem(problem.X, y, *rest) for y in problem.y]

        optimality = self.cell.optimality
        values = np.empty((len(self.r2), len(self.methods), len(MEASURES)))
        for m, (spec, method) in enumerate(zip(self.cell.methods, self.methods, strict=True)):
            with _step("method", spec):
                parts = [problem] if getattr(method, "vectorised", False) else one_by_one()
                scores = [score(spec, plugins.fit(method, p), p, draw, optimality) for p in parts]
            values[:, m] = np.array(scores)
        return values


@contextmanager
def _step(what: str, spec: str) -> Iterator[None]:
    """Name the design, ratio or method behind an error, which stays as the cause."""
    try:
        yield
    except Exception as error:
        raise RuntimeError(f"the {what} {spec}: {type(error).__name__}: {error}") from error
