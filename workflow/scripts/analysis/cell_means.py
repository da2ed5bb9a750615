"""One cell's replications, as the means and regrets that can be formed from them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from aiwma.arrays import Array
from aiwma.names import PAPER_METHODS
from aiwma.study.estimates import Estimate
from aiwma.study.results import cells


@dataclass(frozen=True)
class CellMeans:
    """`draws` holds the values (replications,) of each measure and method that the cell has."""

    key: dict[str, Any]
    draws: dict[tuple[str, str], Array]

    def mean(self, measure: str, method: str) -> Estimate:
        return Estimate.mean(self.draws[measure, method])

    def methods(self, measure: str) -> list[str]:
        return [method for name, method in self.draws if name == measure]

    @cached_property
    def ranking(self) -> list[str]:
        """The methods from the least mean TEPE to the greatest."""
        return sorted(self.methods("tepe"), key=lambda method: self.draws["tepe", method].mean())

    def relative(self, method: str, to: str) -> Estimate:
        return self.mean("tepe", method) / self.mean("tepe", to)

    def regret(self, method: str) -> Estimate:
        """Mean TEPE over the least among the paper's methods, or among all if there is none."""
        best = next((m for m in self.ranking if m in PAPER_METHODS), self.ranking[0])
        return self.relative(method, best)


def read_cells(path: Path) -> Iterator[CellMeans]:
    """Stream `replications.parquet`, leaving out what was not measured."""
    for key, methods, values in cells(path):
        draws = {
            (measure, method): column.copy()
            for measure, table in values.items()
            for method, column in zip(methods, table.T, strict=True)
            if not np.isnan(column).any()
        }
        yield CellMeans(key, draws)
