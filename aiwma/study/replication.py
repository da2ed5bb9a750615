"""One replication of a family of sibling cells: draw, estimate the ratio, fit and measure."""

import math
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

import numpy as np

from aiwma import names, plugins
from aiwma.arrays import Array
from aiwma.errors import InputError
from aiwma.problem import Problem
from aiwma.study import measures
from aiwma.study.cells import COLUMNS, Cell
from aiwma.study.draws import Sample, sampler
from aiwma.study.measures import Trial
from aiwma.study.outcomes import Outcomes


class Failure(RuntimeError):
    """Names the design, ratio, method or measure behind an error, which stays as the cause."""


class Slot(NamedTuple):
    """Where a fit's values go: one cell, or the cells of all noise levels."""

    cells: Array
    replication: int
    method: int

    def places(self) -> list[tuple[int, int, int]]:
        return [(int(cell), self.replication, self.method) for cell in self.cells.flat]


class Family:
    """Sibling cells, which share one draw and one density ratio in each replication.

    They are every noise level on every grid. `outcomes` fills as the chunk is replicated.
    """

    def __init__(self, cells: Sequence[Cell], chunk: range) -> None:
        # Once glibc has had a block this large back, it keeps the memory of smaller ones. It would
        # otherwise return it to the system in every replication, and fault it in again.
        np.empty(2**21)
        self.cells, self.cell = cells, cells[0]
        self.outcomes = Outcomes(len(cells), chunk, len(self.cell.methods))
        self.first_failure: Failure | None = None
        levels = list(dict.fromkeys(cell.level for cell in cells))
        position = {(cell.grid, cell.level): c for c, cell in enumerate(cells)}
        self._grids = [
            (cell.exponents, np.array([position[cell.grid, level] for level in levels]))
            for cell in {cell.grid: cell for cell in cells}.values()
        ]
        self._draw = sampler(self.cell, levels)
        self._methods = [plugins.load_method(spec) for spec in self.cell.methods]
        self._measures = {spec: measures.load(spec) for spec in self.cell.measures}
        self._ratio = None if self.cell.ratio == "oracle" else plugins.load_ratio(self.cell.ratio)
        self._vectorised = [
            all(getattr(f, "vectorised", False) for f in (method, *self._measures.values()))
            for method in self._methods
        ]
        # Reading the CPU's clock is a system call, which costs as much as a quick method.
        self._clock = time.process_time if "seconds" in self._measures else float
        self._applying = [
            [measure for measure in self._measures if measures.applies(measure, spec)]
            for spec in self.cell.methods
        ]
        self._owners = dict.fromkeys([*COLUMNS, *self.cell.axes], "")
        self._owners |= {names.short(spec): spec for spec in (*names.MEASURES, *self._measures)}

    def run(self) -> Outcomes:
        for replication in self.outcomes.chunk:
            self.replicate(replication)
        return self.outcomes

    def replicate(self, replication: int) -> None:
        cell, r = self.cell, self.outcomes.chunk.index(replication)
        due = ~self.outcomes.reused[:, r]
        if not due.any():
            return
        with _step("design", cell.kind):
            sample = self._draw(replication)
        try:
            with _step("ratio", cell.ratio if self._ratio else f"oracle of {cell.kind}"):
                log_ratio = self._log_ratio(sample, cell.stream("ratio", replication))
        except Failure as failure:
            for m in range(len(self._methods)):
                self._lose(Slot(np.flatnonzero(due[:, m]), r, m), "ratio", failure)
            return
        seed = cell.stream_seed("method", replication)
        problem = Problem(sample.X, sample.y, sample.X_target, log_ratio, np.array([0, 1]), seed)
        with warnings.catch_warnings(record=True) as self._warned:
            warnings.simplefilter("always", append=True)
            for exponents, cells in self._grids:
                self._fit_all(problem.replace(exponents=exponents), sample, cells, r, due[cells])

    def _log_ratio(self, sample: Sample, rng: np.random.Generator) -> Array:
        if self._ratio:
            return plugins.estimate_log_ratio(self._ratio, sample.x, sample.x_target, rng)
        if sample.log_ratio is None:
            raise ValueError("this design has no known density ratio")
        return sample.log_ratio

    def _fit_all(self, problem: Problem, sample: Sample, cells: Array, r: int, due: Array) -> None:
        """Every method on one grid, at the noise levels where it is `due` (levels, methods)."""
        # Whichever method came first would otherwise be timed with the candidates of all.
        single = problem._alone if "seconds" in self._measures else cache(problem._alone)
        for m, at_once in enumerate(np.asarray(due.all(axis=0)) & self._vectorised):
            if at_once:
                if self._fit(problem, sample, slice(None), Slot(cells, r, m)):
                    continue
                for place in Slot(cells, r, m).places():  # a failure must cost one level alone
                    self.outcomes.incidents.pop(place, None)
            for level in np.flatnonzero(due[:, m]).tolist():
                self._fit(single(level), sample, level, Slot(cells[level], r, m))

    def _fit(self, problem: Problem, sample: Sample, level: int | slice, slot: Slot) -> bool:
        """Fit one method and measure it. Return whether nothing failed."""
        spec, method = self.cell.methods[slot.method], self._methods[slot.method]
        loss, *further = self._applying[slot.method]
        try:
            with _step("method", spec):
                start = self._clock()
                fit = plugins.fit(method, problem)
                seconds = self._clock() - start
                trial = Trial(spec, method, problem, fit, seconds, sample, level)
                self._store(slot, loss, trial)  # the loss tests the prediction
        except Failure as failure:
            self._lose(slot, "method", failure)
            whole = False
        else:
            whole = all([self._measure(slot, measure, trial) for measure in further])
        if self._warned:
            first = f"{self._warned[0].category.__name__}: {self._warned[0].message}"
            for incident in map(self.outcomes.incidents.__getitem__, slot.places()):
                incident.warnings, incident.warning = len(self._warned), _one_line(first)
            self._warned.clear()
        return whole

    def _measure(self, slot: Slot, spec: str, trial: Trial) -> bool:
        try:
            with _step("measure", spec):
                self._store(slot, spec, trial)
        except Failure as failure:
            lost = getattr(failure.__cause__, "lost", [names.short(spec)])
            self._lose(slot, "measure", failure, lost)
            return False
        return True

    def _store(self, slot: Slot, spec: str, trial: Trial) -> None:
        """Keep a measure's finite values, even if others of them are not."""
        values = measures.named(spec, self._measures[spec](trial), trial.problem.y.shape[:-1])
        for name in values:
            if self._owners.setdefault(name, spec) != spec:
                raise InputError(f"the name {name} belongs to another column of the results")
        lost = []
        for name, value in values.items():
            if all(map(math.isfinite, value.flat)):
                self.outcomes.values[name][:, slot.replication, slot.method][slot.cells] = value
            else:
                lost.append(name)
        if lost:
            raise _NotFinite(lost)

    def _lose(self, slot: Slot, what: str, failure: Failure, lost: Sequence[str] = ()) -> None:
        """Stop, or record the failure. It costs all measures, unless some are named."""
        if self.cell.on_failure == "stop":
            raise failure
        self.first_failure = self.first_failure or failure
        lost = lost or [*map(names.short, self._applying[slot.method])]
        for place in slot.places():
            self.outcomes.incidents[place].fail(what, " ".join(lost), _one_line(str(failure)))


class _NotFinite(InputError):
    def __init__(self, lost: list[str]) -> None:
        super().__init__(f"{', '.join(lost)} holds NaN or infinity")
        self.lost = lost


def _one_line(text: str) -> str:
    """Short enough to store for every replication, and valid as UTF-8."""
    return " ".join(text.split())[:500].encode(errors="replace").decode()


@contextmanager
def _step(what: str, spec: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise Failure(f"the {what} {spec}: {type(error).__name__}: {error}") from error
