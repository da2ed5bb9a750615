"""A response of two classes, however a file spells them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from aiwma.arrays import Array
from aiwma.errors import InputError, count, listing
from aiwma.tabular.coder import Levels
from aiwma.tabular.table import Table
from aiwma.tabular.variable import Variable


@dataclass(frozen=True)
class Classes:
    labels: Array  # (2,), sorted: the source's own numbers, Booleans or text
    levels: Levels  # the same, after a nameless level that takes any other cell

    @classmethod
    def learn(cls, name: str, sources: Sequence[Table]) -> "Classes":
        variable = Variable.read(name, sources)
        present = _present(variable)
        found = Levels.learn(variable, present, []) if present.any() else Levels(name, [], [])
        if len(found.levels) != 2:
            has = f"{len(found.levels):,}: {listing(found.levels)}" if found.levels else "none"
            raise InputError(f"--classify needs two classes, but the response {name!r} has {has}")
        labels: list[Any] = found.levels
        numbers = [number for number in found.numbers if number is not None]
        if len(numbers) == 2 and variable.kinds == {"boolean"}:
            labels = [bool(number) for number in numbers]
        elif len(numbers) == 2 and variable.is_numeric and variable.units is None:
            labels = numbers if np.mod(numbers, 1).any() else [int(n) for n in numbers]
        order = np.argsort(labels)
        spellings, values = [found.levels[i] for i in order], [found.numbers[i] for i in order]
        return cls(np.sort(labels), Levels(name, ["", *spellings], [None, *values]))

    def codes(self, table: Table, notes: list[str]) -> Array:
        """0 or 1 for each row, and NaN where the table has neither class."""
        y = np.full(len(table.rows), np.nan)
        if not table.find(self.levels.name):
            return y
        variable = Variable.read(self.levels.name, [table])
        if (present := _present(variable)).any():
            places, _ = self.levels.codes(variable, present, [], allow_unseen=True, impute=False)
            y[present] = np.take([np.nan, 0, 1], places)
        if (other := present & np.isnan(y)).any():
            notes.append(
                f"{table.name}: did not score {count(other.sum(), 'row')} "
                f"({listing(table.rows[other])}), where the response is neither class"
            )
        return y


def _present(variable: Variable) -> Array:
    """Among numbers a dash is a gap. Beside a plus it is a class."""
    return ~(variable.missing if variable.is_numeric or variable.is_boolean() else variable.blank)
